"""A CAN bus, through the simulator's slcan port on TCP."""

import socket
from contextlib import suppress

from simulator import Simulator

# No protocol has this identifier.
MARKER = b"t7FF0\r"


def encode(identifier: int, data: bytes) -> bytes:
    return f"t{identifier:03X}{len(data)}{data.hex()}\r".encode()


class Can:
    """Two clients of one bus. They hear each other, so a marker between them is a sentinel."""

    name: str

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.writes = simulator, 0
        self.master, self.witness = simulator.connect(self.name), simulator.connect(self.name)
        self.frames: list[tuple[int, bytes]] = []
        # The node powers up at the first `O`, and the master has to hear that.
        self.master.send(b"O\r")
        simulator.console("status")
        self.witness.send(b"O\r" + MARKER)
        while self.receive():
            pass

    def receive(self) -> bool:
        """Takes a frame, and returns whether it was the node's."""
        line = self.master.until(b"\r")
        if line != MARKER:
            self.frames.append((int(line[1:4], 16), bytes.fromhex(line[5:-1].decode())))
        return line != MARKER

    def put(self, text: bytes) -> None:
        self.master.send(text)
        self.writes += 1
        # A client that does not read loses frames.
        if self.writes % 8 == 0:
            with suppress(BlockingIOError):
                self.witness.socket.recv(1 << 20, socket.MSG_DONTWAIT)

    def next(self, identifier: int) -> bytes:
        """Waits for this frame. Others are kept for `heard`."""
        while True:
            for place, (heard, data) in enumerate(self.frames):
                if heard == identifier:
                    del self.frames[place]
                    return data
            self.receive()

    def heard(self) -> str:
        """What the node has sent of its own accord, once it has settled; in a bus's order."""
        self.master.send(MARKER)
        self.witness.until(MARKER)
        self.simulator.console("status")
        self.witness.send(MARKER)
        while self.receive():
            pass
        frames, self.frames = sorted(self.frames, key=lambda frame: frame[0]), []
        return "".join(f"<{identifier:03x} {data.hex()}>" for identifier, data in frames)

    def send(self, identifier: int, *frames: bytes) -> str:
        self.put(b"".join(encode(identifier, data) for data in frames))
        return self.heard()

    def send_remote(self, identifier: int, length: int) -> str:
        self.put(f"r{identifier:03X}{length}\r".encode())
        return self.heard()

    def wait_for(self, identifier: int, sent: int | None = None, data: bytes = b"") -> bytes:
        """Waits for a frame that a timer brings, perhaps one that the frame `sent` starts."""
        if sent is not None:
            self.put(encode(sent, data))
        return self.next(identifier)
