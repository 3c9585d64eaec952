"""An EtherNet/IP client and scanner. Session handles and connection IDs come from the clock."""

import select
import socket
import struct
from typing import NamedTuple

from cip import GET, SET, message, words
from pair import Reply, show
from simulator import PATIENCE, Simulator

STATION, PORT, IO_PORT = "127.0.0.2", 44818, 2222
LIST_SERVICES, REGISTER, SEND_RR_DATA, SEND_UNIT_DATA = 4, 0x65, 0x6F, 0x70
HEADER = struct.Struct("<HHII8sI")
POINT_TO_POINT, MULTICAST, VARIABLE = 0x4000, 0x2000, 0x0200
CYCLIC, ON_CHANGE, CLASS_3 = 0x01, 0x11, 0xA3
TEN_SECONDS = 10_000_000


class Open(NamedTuple):
    """A Forward Open. By default it times out after more than an hour."""

    serial: int
    path: bytes
    output_size: int
    input_size: int
    transport: int = ON_CHANGE
    output_rpi: int = TEN_SECONDS
    input_rpi: int = TEN_SECONDS
    output_flags: int = POINT_TO_POINT
    input_flags: int = POINT_TO_POINT
    multiplier: int = 7
    is_large: bool = False


def triad(serial: int) -> bytes:
    return struct.pack("<HHI", serial, 0x1234, 0xC0FFEE)


def items(*listed: tuple[int, bytes]) -> bytes:
    return words(len(listed)) + b"".join(words(kind, len(data)) + data for kind, data in listed)


def parse_items(data: bytes) -> list[tuple[int, bytes]]:
    found, rest = [], data[2:]
    while len(rest) >= 4:
        kind, length = struct.unpack_from("<HH", rest)
        found.append((kind, rest[4 : 4 + length]))
        rest = rest[4 + length :]
    if items(*found) != data:
        raise OSError(f"malformed items: {show(data)}")
    return found


class Client:
    name = "eip"

    def __init__(self, simulator: Simulator, address: str = "127.0.0.1") -> None:
        self.simulator, self.address = simulator, address
        self.udp = simulator.socket(socket.SOCK_DGRAM)
        self.udp.bind((address, IO_PORT))
        self.sockets = [self.udp]
        # By serial number: the ID to send to, and the one that the station sends with.
        self.ids: dict[int, tuple[bytes, bytes]] = {}
        self.packets: dict[bytes, bytes] = {}
        self.count = 0
        self.connect()

    def connect(self) -> None:
        self.connection = self.simulator.connect(self.name, self.address)
        self.session, self.route = 0, "unconnected"

    def close(self) -> bytes:
        return self.connection.close()

    def use(self, route: str) -> None:
        """`unconnected`, `routed` in an Unconnected Send, or `connected` on serial number 3."""
        self.route = route

    def _pack(
        self, command: int, body: bytes, context: bytes = b"request", options: int = 0
    ) -> bytes:
        return HEADER.pack(command, len(body), self.session, 0, context, options) + body

    def _receive(self) -> tuple[bytes, bytes]:
        """A header, with the right session handle as zeros, and a body."""
        header = self.connection.take(HEADER.size)
        command, length, session, status, context, options = HEADER.unpack(header)
        if (command, status) == (REGISTER, 0):
            self.session = session
        header = HEADER.pack(command, length, session ^ self.session, status, context, options)
        return header, self.connection.take(length)

    def encapsulated(self, command: int, body: bytes, options: int = 0) -> str:
        """Whatever comes back before the reply to a sentinel."""
        sentinel = self._pack(LIST_SERVICES, b"", b"sentinel")
        self.connection.send(self._pack(command, body, options=options) + sentinel)
        answers = []
        try:
            while b"sentinel" not in (answer := b"".join(self._receive())):
                answers.append(answer)
        except (EOFError, ConnectionResetError):
            answers.append("closed")
        return show(answers)

    def datagram(self, command: int, body: bytes) -> str:
        self.udp.sendto(HEADER.pack(command, len(body), 0, 0, b"\1", 0) + body, (STATION, PORT))
        return show(self._sentinel())

    def _request(self, request: bytes) -> bytes:
        if self.route == "connected":
            self.count += 1
            listed = items((0xA1, self.ids[3][0]), (0xB1, words(self.count) + request))
            return self._pack(SEND_UNIT_DATA, bytes(6) + listed)
        if self.route == "routed":
            padded = words(len(request)) + request + bytes(len(request) % 2)
            request = message(0x52, (6, 1), b"\x0a\x05" + padded + b"\1\0\1\0")
        return self._pack(SEND_RR_DATA, bytes(6) + items((0, b""), (0xB2, request)))

    def _reply(self) -> Reply:
        header, body = self._receive()
        if not body:
            return Reply(0xFF, b"", f"header {header.hex()}")
        address, (kind, data), *others = parse_items(body[6:])
        count, data = (data[:2], data[2:]) if kind == 0xB1 else (b"", data)
        end = 4 + 2 * data[3]
        # The lengths were checked, and follow from the data.
        frame = header[:2] + header[4:] + body[:6] + items(address, (kind, count), *others)
        wire = f"extended {show(data[4:end])} service {data[:2].hex()} in {frame.hex()}"
        return Reply(data[2], data[end:], wire)

    def explicit(self, request: bytes) -> Reply:
        self.connection.send(self._request(request))
        return self._reply()

    def repeat(self, request: bytes) -> Reply:
        """On class 3, with the last request's count."""
        self.count -= 1
        return self.explicit(request)

    def request(self, service: int, class_id: int, instance: int, data: bytes) -> Reply:
        return self.explicit(message(service, (class_id, instance), data))

    def get(self, path: tuple[int, int, int]) -> Reply:
        return self.get_with(path, b"")

    def get_each(self, paths: list[tuple[int, int, int]]) -> list[Reply]:
        self.connection.send(b"".join(self._request(message(GET, path)) for path in paths))
        return [self._reply() for _ in paths]

    def get_with(self, path: tuple[int, int, int], data: bytes) -> Reply:
        return self.explicit(message(GET, path, data))

    def set(self, path: tuple[int, int, int], data: bytes) -> Reply:
        return self.explicit(message(SET, path, data))

    def open(self, asked: Open) -> Reply:
        data = b"\x0a\x05" + struct.pack("<II", 0, 0xAB00 + asked.serial) + triad(asked.serial)
        data += struct.pack("<I", asked.multiplier)
        for rpi, size, flags in [
            (asked.output_rpi, asked.output_size, asked.output_flags),
            (asked.input_rpi, asked.input_size, asked.input_flags),
        ]:
            data += struct.pack("<I", rpi) + (
                words(size, flags) if asked.is_large else words(size | flags)
            )
        data += bytes([asked.transport, len(asked.path) // 2]) + asked.path
        reply = self.request(0x5B if asked.is_large else 0x54, 6, 1, data)
        if reply.status:
            return reply
        self.ids[asked.serial] = reply.data[:4], reply.data[4:8]
        chosen = 8 if asked.input_flags & MULTICAST else 4
        if chosen == 8 and len(self.sockets) == 1:
            self._join(bytes.fromhex(reply.wire[-24:-16]))
        return reply._replace(data=bytes(chosen) + reply.data[chosen:])

    def _join(self, group: bytes) -> None:
        listener = self.simulator.socket(socket.SOCK_DGRAM)
        listener.bind((socket.inet_ntoa(group), IO_PORT))
        membership = group + socket.inet_aton(self.address)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self.sockets.append(listener)

    def forward_close(self, serial: int) -> Reply:
        reply = self.request(0x4E, 6, 1, b"\x0a\x05" + triad(serial) + b"\2\0\x20\4\x24\1")
        self._sentinel()
        if serial in self.ids:
            self.packets.pop(self.ids[serial][1], None)
        return reply

    def _datagram(self) -> bytes | None:
        """Takes one. Each connection's last class 1 packet is kept, less its sequence number."""
        ready = select.select(self.sockets, [], [], PATIENCE)[0]
        if not ready:
            raise TimeoutError("no datagram came")
        data, (_, port) = ready[-1].recvfrom(2048)
        if port == PORT:
            return data
        (kind, address), *others = parse_items(data)
        self.packets[address[:4]] = items((kind, bytes(len(address))), *others)
        return None

    def _sentinel(self) -> list[bytes]:
        self.udp.sendto(HEADER.pack(LIST_SERVICES, 0, 0, 0, b"sentinel", 0), (STATION, PORT))
        replies = []
        while b"sentinel" not in (reply := self._datagram() or b""):
            replies += [reply] if reply else []
        return replies

    def produce(self, serial: int, sequence: int, data: bytes) -> None:
        address = self.ids[serial][0] + struct.pack("<I", sequence)
        self.udp.sendto(items((0x8002, address), (0xB1, data)), (STATION, IO_PORT))
        self._sentinel()

    def last_packet(self, serial: int) -> bytes | None:
        """Once the station has settled."""
        self.simulator.console("status")
        self._sentinel()
        return self.packets.get(self.ids[serial][1])

    def wait_for_packet(self, serial: int) -> bytes:
        """A fresh one, less its count, which depends on how many changes each packet has caught."""
        self.last_packet(serial)
        self.packets.clear()
        while (packet := self.packets.get(self.ids[serial][1])) is None:
            self._datagram()
        return packet[:18] + packet[20:]
