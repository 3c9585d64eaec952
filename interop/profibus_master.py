"""pyprofibus as master 2, set up from a configuration file and a GSD as its users do."""

import io
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyprofibus import PbConf

from simulator import FNBUS, PATIENCE


def write_gsd(path: Path, *station_file: Path) -> Path:
    path.write_bytes(subprocess.check_output([FNBUS, "gsd", *station_file]))
    return path


def slave(gsd: Path, address: int, modules: list[str], inputs: int, outputs: int) -> str:
    """Its section. pyprofibus names the sizes from the slave's side."""
    lines = [f"[SLAVE_{address}]", f"addr={address}", f"gsd={gsd}", "watchdog_ms=2000"]
    lines += ["sync_mode=1", "freeze_mode=1", f"input_size={outputs}", f"output_size={inputs}"]
    return "\n".join(lines + [f"module_{n}={name}" for n, name in enumerate(modules)]) + "\n"


class Master:
    """Sends `outputs` and keeps `inputs`, by address, while it runs."""

    def __init__(self, device: str, slaves: list[str]) -> None:
        config = PbConf(io.StringIO(f"[PHY]\ndev={device}\nbaud=19200\n" + "".join(slaves)))
        self.dpm = config.makeDPM()
        self.slaves = {it.addr: it.makeDpSlaveDesc() for it in config.slaveConfs}
        self.outputs = {it.addr: bytes(it.inputSize) for it in config.slaveConfs}
        self.inputs: dict[int, bytes] = {}
        for description in self.slaves.values():
            self.dpm.addSlave(description)
        self.dpm.initialize()

    def until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 3 * PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "it did not happen in time"
            for address, description in self.slaves.items():
                description.setMasterOutData(bytearray(self.outputs[address]))
            served = self.dpm.run()
            if served and (data := served.getMasterInData()) is not None:
                self.inputs[served.slaveAddr] = bytes(data)
            time.sleep(0.0002)

    def cycle(self) -> None:
        """Goes on until every slave has had the outputs as they are now."""
        for _ in range(2):
            self.inputs.clear()
            self.until(lambda: len(self.inputs) == len(self.slaves))


@contextmanager
def master(device: str, *slaves: str) -> Iterator[Master]:
    running = Master(device, list(slaves))
    try:
        yield running
    finally:
        running.dpm.destroy()
