"""The built `fnbus`, driven through its console."""

import json
import os
import select
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

FNBUS = os.environ.get("FNBUS", "fnbus")
PATIENCE = 10.0


class Simulator:
    """One running station."""

    def __init__(self, station_file: Path, *arguments: str | Path, program: str = FNBUS) -> None:
        self.process = subprocess.Popen(
            [program, "run", "--console", station_file, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.endpoints: dict[str, str] = self._answer().get("endpoints", {})

    def _answer(self) -> dict[str, Any]:
        ready, _, _ = select.select([self.process.stdout], [], [], PATIENCE)
        assert ready, "the console does not answer"
        return json.loads(self.process.stdout.readline())

    def command(self, line: str) -> dict[str, Any]:
        print(line, file=self.process.stdin, flush=True)
        answer = self._answer()
        assert answer["ok"], answer
        return answer

    def outputs(self, slot: int) -> str:
        """What a module's terminals show, in hexadecimal."""
        return self.command(f"get {slot}")["output"]

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()


def eventually(condition: Callable[[], bool]) -> None:
    """Waits for something that takes real time."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
