"""Recording what crosses an interface, and having tshark read it."""

import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simulator import PATIENCE


class Capture:
    """A capture file, and the options with which tshark is to read it."""

    def __init__(self, file: Path, *options: str) -> None:
        self.file, self.options = file, options

    def fields(self, display_filter: str, *names: str) -> list[tuple[str, ...]]:
        """These fields of each packet that passes the filter."""
        command = ["tshark", "-n", "-2", "-r", self.file, "-Y", display_filter, "-T", "fields"]
        command += self.options
        command += [part for name in names for part in ("-e", name)]
        result = subprocess.run(command, capture_output=True, text=True)
        # A file that is still growing may end in the middle of a packet.
        assert result.returncode == 0 or "cut short" in result.stderr, result.stderr
        return [tuple(line.split("\t")) for line in result.stdout.splitlines()]


@contextmanager
def capture(interface: str, file: Path) -> Iterator[Capture]:
    command = ["dumpcap", "-q", "-i", interface, "-a", "duration:120", "-w", file]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as dumpcap:
        try:
            assert any(line.startswith("File:") for line in dumpcap.stderr), "dumpcap did not start"
            yield Capture(file)
        finally:
            dumpcap.send_signal(signal.SIGINT)
            dumpcap.wait(PATIENCE)
