"""A CANopen master."""

import binascii
import struct

from pair import Reply
from simulator import Simulator
from slcan import Can, encode

ABORT = 0x80


class Master(Can):
    name = "canopen"

    def __init__(self, simulator: Simulator, node: int) -> None:
        super().__init__(simulator)
        self.node = node

    def use(self, node: int) -> None:
        self.node = node

    def nmt(self, command: int) -> str:
        return self.send(0, bytes([command, self.node]))

    def sdo(self, request: bytes) -> bytes:
        return self.sdo_each([request])[0]

    def sdo_each(self, requests: list[bytes]) -> list[bytes]:
        self._put(*requests)
        return [self.next(0x580 + self.node) for _ in requests]

    def _put(self, *requests: bytes) -> None:
        self.put(b"".join(encode(0x600 + self.node, it.ljust(8, b"\0")) for it in requests))

    def _reply(self, frames: list[bytes], data: bytes = b"") -> Reply:
        wire = "frames " + " ".join(frame.hex() for frame in frames)
        if frames[-1][0] == ABORT:
            return Reply(int.from_bytes(frames[-1][4:], "little"), b"", wire)
        return Reply(0, data, wire)

    def read(self, index: int, sub: int) -> Reply:
        frames = [self.sdo(struct.pack("<BHB", 0x40, index, sub))]
        if frames[0][0] != 0x41:
            return self._reply(frames, frames[0][4 : 8 - (frames[0][0] >> 2 & 3)])
        for number in range(64):
            frames.append(self.sdo(bytes([0x60 | number % 2 << 4])))
            if frames[-1][0] & (ABORT | 1):
                break
        return self._reply(frames, b"".join(it[1 : 8 - (it[0] >> 1 & 7)] for it in frames[1:]))

    def write(self, index: int, sub: int, data: bytes) -> Reply:
        if not 0 < len(data) <= 4:
            return self.write_segments(index, sub, data)
        return self._reply([self.sdo(struct.pack("<BHB", 0x33 - 4 * len(data), index, sub) + data)])

    def write_segments(self, index: int, sub: int, data: bytes) -> Reply:
        frames = [self.sdo(struct.pack("<BHBI", 0x21, index, sub, len(data)))]
        for number, at in enumerate(range(0, len(data) or 1, 7)):
            if frames[-1][0] != ABORT:
                piece, last = data[at : at + 7], at + 7 >= len(data)
                frames.append(
                    self.sdo(bytes([number % 2 << 4 | 7 - len(piece) << 1 | last]) + piece)
                )
        return self._reply(frames)

    def read_block(self, index: int, sub: int, size: int) -> Reply:
        frames = [self.sdo(struct.pack("<BHBB", 0xA4, index, sub, size))]
        if frames[0][0] != ABORT:
            frames.append(self.sdo(b"\xa3"))
            while frames[-1][0] < 0x80 and len(frames) < 64:
                is_full = frames[-1][0] == size
                frames.append(
                    self.sdo(bytes([0xA2, size, size])) if is_full else self.next(0x580 + self.node)
                )
            if frames[-1][0] != ABORT:
                frames.append(self.sdo(bytes([0xA2, frames[-1][0] & 0x7F, size])))
                self._put(b"\xa1")
        return self._reply(frames)

    def write_block(self, index: int, sub: int, data: bytes, crc_error: int) -> Reply:
        frames = [self.sdo(struct.pack("<BHBI", 0xC6, index, sub, len(data)))]
        if frames[0][0] != ABORT:
            starts = enumerate(range(0, len(data), 7), 1)
            self._put(
                *(bytes([n | (at + 7 >= len(data)) << 7]) + data[at : at + 7] for n, at in starts)
            )
            frames.append(self.next(0x580 + self.node))
        if frames[-1][0] != ABORT:
            crc = binascii.crc_hqx(data, 0) ^ crc_error
            frames.append(self.sdo(struct.pack("<BH", 0xC1 | -len(data) % 7 << 2, crc)))
        return self._reply(frames)

    def lss(self, request: bytes) -> str:
        return self.send(0x7E5, request.ljust(8, b"\0"))

    def wait_for_lss(self, request: bytes) -> bytes:
        return self.wait_for(0x7E4, 0x7E5, request.ljust(8, b"\0"))

    def repeated(self) -> list[str]:
        """As `heard`, but each frame once, for those that a timer repeats."""
        return sorted(set(self.heard().replace("><", ">,<").split(",")))

    def forget(self) -> None:
        self.heard()
