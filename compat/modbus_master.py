"""Modbus masters for TCP, RTU and ASCII."""

import os
import struct
import tty

from simulator import Simulator, Stream

# The watchdog's time left, and the loop times.
CLOCKS = (b"\x10\x21", b"\x10\x28")


def pdu(function: int, *words: int, data: bytes | None = None) -> bytes:
    counted = b"" if data is None else bytes([len(data)]) + data
    return struct.pack(f">B{len(words)}H", function, *words) + counted


def write(address: int, *words: int) -> bytes:
    return pdu(16, address, len(words), data=struct.pack(f">{len(words)}H", *words))


def without_clock(request: bytes, reply: bytes) -> bytes:
    if request[1:3] in CLOCKS and reply[0] in (3, 4, 23):
        return reply[:2] + bytes(len(reply) - 2)
    return reply


class Tcp:
    name = "modbus-tcp"

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.transaction = simulator, 0
        self.connect()

    def connect(self) -> None:
        self.connection = self.simulator.connect(self.name)

    def close(self) -> bytes:
        return self.connection.close()

    def ask(self, request: bytes) -> bytes:
        return self.ask_each([request])[0]

    def ask_each(self, requests: list[bytes]) -> list[bytes]:
        first, self.transaction = self.transaction, self.transaction + len(requests)
        # The unit goes through all its values too.
        heads = [(number % 0x10000, 0, number % 251) for number in range(first, self.transaction)]
        self.connection.send(
            b"".join(
                struct.pack(">HHHB", number, protocol, len(request) + 1, unit) + request
                for (number, protocol, unit), request in zip(heads, requests, strict=True)
            )
        )
        replies = []
        for head, request in zip(heads, requests, strict=True):
            number, protocol, length, unit = struct.unpack(">HHHB", self.connection.take(7))
            if (number, protocol, unit) != head:
                raise OSError(f"the header has {number, protocol, unit}, not {head}")
            replies.append(without_clock(request, self.connection.take(length - 1)))
        return replies

    def last_words(self, data: bytes) -> bytes:
        """Sends these bytes on a connection of their own."""
        connection = self.simulator.connect(self.name)
        connection.send(data)
        return connection.close()


class Serial:
    name = "modbus-serial"

    def __init__(self, simulator: Simulator, unit: int) -> None:
        self.port = open(os.open(simulator.endpoints[self.name], os.O_RDWR | os.O_NOCTTY), "wb", 0)
        tty.setraw(self.port)
        self.line, self.unit = Stream(self.port.fileno()), unit

    def use(self, unit: int) -> None:
        self.unit = unit

    def ask(self, request: bytes) -> bytes:
        return self.ask_after(b"", request)

    def ask_each(self, requests: list[bytes]) -> list[bytes]:
        return [self.ask(request) for request in requests]

    def ask_after(self, unanswered: bytes, request: bytes) -> bytes:
        """Both go in one write, so that no pause comes between them."""
        self.port.write(unanswered + self.frame(self.unit, request))
        frame, reply = self.receive()
        if frame != self.frame(self.unit, reply):
            raise OSError(f"a bad frame: {frame!r}")
        return without_clock(request, reply)


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return value.to_bytes(2, "little")


class Rtu(Serial):
    @staticmethod
    def frame(unit: int, body: bytes) -> bytes:
        return bytes([unit]) + body + crc(bytes([unit]) + body)

    def receive(self) -> tuple[bytes, bytes]:
        while len(self.line.unread) < 5 or crc(self.line.unread) != b"\0\0":
            self.line.fill()
        frame = self.line.take(len(self.line.unread))
        return frame, frame[1:-2]


class Ascii(Serial):
    @staticmethod
    def frame(unit: int, body: bytes) -> bytes:
        return f":{unit:02X}{body.hex().upper()}{-(unit + sum(body)) % 256:02X}\r\n".encode()

    def receive(self) -> tuple[bytes, bytes]:
        frame = self.line.until(b"\n")
        return frame, bytes.fromhex(frame[3:-4].decode())
