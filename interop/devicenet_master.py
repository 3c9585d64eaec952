"""A small DeviceNet scanner on python-can. It is our own, and shares no code with the slave."""

import time
from collections import defaultdict, deque

import can

from simulator import PATIENCE

EXPLICIT, POLL, STROBE, COS, CYCLIC, NO_ACK = 0x01, 0x02, 0x04, 0x10, 0x20, 0x40


class ErrorResponse(Exception):
    """Its arguments are the general and the additional code."""


def split(message: bytes, size: int) -> list[bytes]:
    """The pieces of a message, each behind its fragment byte."""
    pieces = [message[at : at + size] for at in range(0, len(message), size)]
    types = [0] + [1] * (len(pieces) - 2) + [2]
    return [bytes([types[count] << 6 | count % 64]) + piece for count, piece in enumerate(pieces)]


class Master:
    """A master with one slave."""

    def __init__(self, endpoint: str, slave: int, mac_id: int = 0) -> None:
        channel = endpoint if endpoint.startswith("/") else f"socket://{endpoint}"
        self.bus = can.Bus(interface="slcan", channel=channel, bitrate=125000, sleep_after_open=0)
        self.slave, self.mac_id = slave, mac_id
        self.input_size = self.output_size = self._xid = 0
        self._heard: dict[int, deque[bytes]] = defaultdict(deque)

    def group_2(self, message: int) -> int:
        return 0x400 + 8 * self.slave + message

    def send(self, can_id: int, data: bytes = b"") -> None:
        self.bus.send(can.Message(arbitration_id=can_id, data=data, is_extended_id=False))

    def hear(self, can_id: int, patience: float = PATIENCE) -> bytes:
        deadline = time.monotonic() + patience
        while not self._heard[can_id]:
            left = deadline - time.monotonic()
            if left <= 0 or (frame := self.bus.recv(left)) is None:
                raise TimeoutError(f"nothing came on {can_id:#x}")
            self._heard[frame.arbitration_id].append(bytes(frame.data))
        return self._heard[can_id].popleft()

    def unread(self) -> list[int]:
        """The identifiers of frames that have come and were not asked for."""
        return [can_id for can_id, frames in self._heard.items() if frames]

    def connect(self) -> None:
        """Does what a PLC does for each slave in its list, until it has an explicit connection."""
        for _ in range(20):
            self.send(0x780 + self.mac_id, bytes([self.slave, 0x4B, 0x02, 0x34]))
            try:
                body = bytes([0x4B, 3, 1, EXPLICIT, self.mac_id])
                assert self.request(body, port=6, patience=0.5) == b"\0", "not format 8/8"
                return
            except TimeoutError:
                continue
        raise TimeoutError("the slave does not come online")

    def request(self, body: bytes, port: int = 4, patience: float = PATIENCE) -> bytes:
        self._xid ^= 0x40
        header, out, back = self._xid | self.mac_id, self.group_2(port), self.group_2(3)
        if len(body) <= 7:
            self.send(out, bytes([header]) + body)
        else:
            for piece in split(body, 6):
                self.send(out, bytes([header | 0x80]) + piece)
                assert self.hear(back) == bytes([header | 0x80, 0xC0 | piece[0], 0])

        frame = self.hear(back, patience)
        response = frame[1:] if frame[0] == header else b""
        for count in range(64 if frame[0] != header else 0):
            assert (frame[0], frame[1] % 64, frame[1] == 0) == (header | 0x80, count, count == 0)
            response += frame[2:]
            self.send(out, bytes([header | 0x80, 0xC0 | count, 0]))
            if frame[1] >> 6 == 2:
                break
            frame = self.hear(back)
        if response[0] == 0x94:
            raise ErrorResponse(*response[1:])
        assert response[0] == body[0] | 0x80
        return response[1:]

    def get(self, *path: int) -> bytes:
        return self.request(bytes([0x0E, *path]))

    def number(self, *path: int) -> int:
        return int.from_bytes(self.get(*path), "little")

    def set(self, *path: int, value: bytes) -> bytes:
        return self.request(bytes([0x10, *path]) + value)

    def set_rate(self, instance: int, millis: int) -> int:
        return int.from_bytes(
            self.set(5, instance, 9, value=millis.to_bytes(2, "little")), "little"
        )

    def allocate(self, choice: int) -> None:
        """Also reads the sizes, by which it fragments."""
        self.request(bytes([0x4B, 3, 1, choice, self.mac_id]))
        if choice & (POLL | COS | CYCLIC):
            self.input_size = self.number(5, 2 if choice & POLL else 4, 7)
            self.output_size = self.number(5, 2, 8)

    def release(self, choice: int) -> None:
        self.request(bytes([0x4C, 3, 1, choice]))

    def send_outputs(self, outputs: bytes) -> None:
        for piece in split(outputs, 7) if len(outputs) > 8 else [outputs]:
            self.send(self.group_2(5), piece)

    def _hear_inputs(self, can_id: int) -> bytes:
        if self.input_size <= 8:
            return self.hear(can_id)
        frames = [self.hear(can_id) for _ in range(-(-self.input_size // 7))]
        inputs = b"".join(frame[1:] for frame in frames)
        assert frames == split(inputs, 7)
        return inputs

    def poll(self, outputs: bytes) -> bytes:
        self.send_outputs(outputs)
        return self._hear_inputs(0x3C0 + self.slave)

    def strobe(self) -> bytes:
        self.send(0x400 + 8 * self.mac_id, (1 << self.slave).to_bytes(8, "little"))
        return self.hear(0x380 + self.slave)

    def produced(self, acknowledge: bool) -> bytes:
        inputs = self._hear_inputs(0x340 + self.slave)
        if acknowledge:
            self.send(self.group_2(2))
        return inputs
