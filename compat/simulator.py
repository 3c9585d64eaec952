"""One `fnbus run`, in a network of its own, so that two can have the same addresses."""

import ctypes
import json
import os
import select
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Only a failure waits this long.
PATIENCE = 30.0

CLONE_NEWNET = 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)


def checked(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), "cannot have a network; use `cargo xtask compat`")


class Stream:
    """Reads from a pipe, socket or terminal. Raises TimeoutError or EOFError."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor, self.unread = descriptor, b""

    def fill(self) -> None:
        if not select.select([self.descriptor], [], [], PATIENCE)[0]:
            raise TimeoutError(f"nothing more came after [{self.unread.hex(' ')}]")
        if not (data := os.read(self.descriptor, 65536)):
            raise EOFError("closed")
        self.unread += data

    def take(self, count: int) -> bytes:
        while len(self.unread) < count:
            self.fill()
        taken, self.unread = self.unread[:count], self.unread[count:]
        return taken

    def until(self, end: bytes) -> bytes:
        while (at := self.unread.find(end)) < 0:
            self.fill()
        return self.take(at + len(end))


class Connection(Stream):
    def __init__(self, connected: socket.socket) -> None:
        super().__init__(connected.fileno())
        self.socket, self.send = connected, connected.sendall

    def rest(self) -> bytes:
        """All that comes until the station closes the connection."""
        try:
            while True:
                self.fill()
        except (EOFError, ConnectionResetError):
            self.socket.close()
        return self.unread

    def close(self) -> bytes:
        """Returns once the station has seen the end."""
        self.socket.shutdown(socket.SHUT_WR)
        return self.rest()


class Simulator:
    def __init__(self, program: Path, folder: Path, station: str) -> None:
        self.state_file, self.log = folder / "state", folder / "log"
        (folder / "station.toml").write_text(station)
        checked(LIBC.unshare(CLONE_NEWNET))
        self.network = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [program, "run", "station.toml", "--console", "--state", "state"],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
            )
        self.answers = Stream(self.process.stdout.fileno())
        self.endpoints: dict[str, str] = {}

    def greeting(self) -> str:
        self.endpoints = json.loads(self.answers.until(b"\n"))["endpoints"]
        return " ".join(
            f"{bus}={at.rstrip('0123456789') if at[0] == '/' else at}"
            for bus, at in self.endpoints.items()
        )

    def socket(self, kind: int) -> socket.socket:
        checked(LIBC.setns(self.network, CLONE_NEWNET))
        return socket.socket(type=kind)

    def connect(self, bus: str, source: str = "127.0.0.1") -> Connection:
        host, port = self.endpoints[bus].split(":")
        client = self.socket(socket.SOCK_STREAM)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.bind((source, 0))
        client.connect((host, int(port)))
        return Connection(client)

    def console(self, *lines: str) -> list[dict[str, Any]]:
        """Each answer comes after the station has settled, which makes it a sentinel too."""
        self.process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        return [json.loads(self.answers.until(b"\n")) for _ in lines]

    def wait_for(self, condition: Callable[[dict[str, Any]], bool]) -> None:
        """For a status that a timer brings, and that then stays."""
        deadline = time.monotonic() + PATIENCE
        while not condition(status := self.console("status")[0]):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the status stays {status}")
            time.sleep(0.02)

    def stop(self) -> None:
        self.process.kill()
        self.process.communicate()
        os.close(self.network)
