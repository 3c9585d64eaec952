"""A DeviceNet master."""

from cip import GET, SET
from pair import Reply
from simulator import Simulator
from slcan import Can, encode

MASTER = 2
RESPONSE, REQUEST, POLL, UNCONNECTED, DUPLICATE_CHECK = 3, 4, 5, 6, 7
ALLOCATE, RELEASE = 0x4B, 0x4C


def split(message: bytes, size: int) -> list[bytes]:
    """The pieces of a message, each behind its fragment byte."""
    pieces = [message[at : at + size] for at in range(0, len(message), size)]
    types = [0] + [1] * (len(pieces) - 2) + [2]
    return [bytes([types[count] << 6 | count % 64]) + piece for count, piece in enumerate(pieces)]


def group_2(mac_id: int, message: int) -> int:
    return 0x400 + 8 * mac_id + message


class Master(Can):
    name = "devicenet"

    def __init__(self, simulator: Simulator, mac_id: int) -> None:
        super().__init__(simulator)
        self.mac_id, self.header = mac_id, MASTER

    def use(self, mac_id: int) -> None:
        self.mac_id = mac_id

    def wait_until_online(self) -> str:
        """The LED test ends before the checks do, and has no flashing."""
        self.simulator.wait_for(lambda status: status["leds"]["net"] == "flashing-green")
        return self.heard()

    def _exchange(self, port: int, frame: bytes) -> bytes:
        self.put(encode(group_2(self.mac_id, port), frame))
        return self.next(group_2(self.mac_id, RESPONSE))

    def explicit(self, body: bytes, port: int = REQUEST) -> Reply:
        self.header ^= 0x40
        if len(body) <= 7:
            frames = [self._exchange(port, bytes([self.header]) + body)]
        else:
            frames = []
            for piece in split(body, 6):
                frames.append(self._exchange(port, bytes([self.header | 0x80]) + piece))
                if frames[-1][2]:
                    return Reply(0xFF, b"", f"refused with {frames[-1].hex()}")
            frames.append(self.next(group_2(self.mac_id, RESPONSE)))

        response = frames[-1][1:]
        if frames[-1][0] & 0x80:
            response = b""
            while True:
                response += frames[-1][2:]
                acknowledgement = bytes([self.header | 0x80, 0xC0 | frames[-1][1], 0])
                if frames[-1][1] >> 6 == 2:
                    self.put(encode(group_2(self.mac_id, port), acknowledgement))
                    break
                frames.append(self._exchange(port, acknowledgement))
        # With the data, the heads and lengths give every frame.
        heads = (
            f"{it[: 3 if it[1] >= 0xC0 and it[0] & 0x80 else 1 + (it[0] >> 7)].hex()}/{len(it)}"
            for it in frames
        )
        wire = f"service {response[0]:02x} frames {' '.join(heads)}"
        if response[0] == 0x94:
            return Reply(response[1], response[2:], wire)
        return Reply(0, response[1:], wire)

    def request(self, service: int, class_id: int, instance: int, data: bytes) -> Reply:
        return self.explicit(bytes([service, class_id, instance]) + data)

    def get(self, path: tuple[int, int, int]) -> Reply:
        return self.get_with(path, b"")

    def get_each(self, paths: list[tuple[int, int, int]]) -> list[Reply]:
        return [self.get(path) for path in paths]

    def get_with(self, path: tuple[int, int, int], data: bytes) -> Reply:
        return self.explicit(bytes([GET, *path]) + data)

    def set(self, path: tuple[int, int, int], data: bytes) -> Reply:
        return self.explicit(bytes([SET, *path]) + data)

    def allocate(self, choice: int, master: int = MASTER) -> Reply:
        return self.explicit(bytes([ALLOCATE, 3, 1, choice, master]), UNCONNECTED)

    def release(self, choice: int) -> Reply:
        return self.explicit(bytes([RELEASE, 3, 1, choice]), UNCONNECTED)

    def poll(self, outputs: bytes) -> str:
        frames = split(outputs, 7) if len(outputs) > 8 else [outputs]
        return self.send(group_2(self.mac_id, POLL), *frames)
