"""QEMU's Cortex-M3 board."""

import re
import select
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from simulator import PATIENCE


@contextmanager
def mps2(image: str, uarts: list[str], nic: str) -> Iterator[dict[str, str]]:
    """Runs the firmware, and gives the terminal of each UART by its name."""
    command = ["qemu-system-arm", "-machine", "mps2-an385", "-display", "none", "-monitor", "none"]
    command += ["-kernel", image, "-nic", nic]
    for uart in uarts:
        command += ["-chardev", f"pty,id={uart}", "-serial", f"chardev:{uart}"]
    with subprocess.Popen(command, bufsize=0, stdout=subprocess.PIPE) as qemu:
        try:
            terminals = {}
            for _ in uarts:
                assert select.select([qemu.stdout], [], [], PATIENCE)[0], "QEMU names no terminal"
                match = re.search(r"(/dev/\S+) \(label (\w+)\)", qemu.stdout.readline().decode())
                assert match, "QEMU did not start"
                terminals[match[2]] = match[1]
            yield terminals
        finally:
            qemu.kill()
