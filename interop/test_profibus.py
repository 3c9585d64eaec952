"""pyprofibus against the simulator. profirust's turn is in `crates/cli/tests`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient
from pyprofibus.dp import DpTelegram_SlaveDiag_Con
from pyprofibus.gsd.interp import GsdInterp

from profibus_master import master, slave, write_gsd
from simulator import FNBUS, PATIENCE, eventually

MODULES = ["ST-1218", "ST-3424", "ST-2328", "ST-4112"]
STATION = f"slots = {MODULES}\n[profibus]\naddress = 8\n"


@pytest.fixture
def gsd(tmp_path):
    return write_gsd(tmp_path / "fnbus.gsd")


@pytest.fixture
def diagnoses(monkeypatch):
    """Each that pyprofibus reads, which it keeps to itself: its first byte, and the extension."""
    read, parse = [], DpTelegram_SlaveDiag_Con.fromFdlTelegram

    def listen(telegram):
        read.append((telegram.du[0], bytes(telegram.du[6:]).hex()))
        return parse(telegram)

    monkeypatch.setattr(DpTelegram_SlaveDiag_Con, "fromFdlTelegram", listen)
    return read


def test_its_reader_finds_every_module_by_its_name(gsd):
    names = re.findall(r"^ST-\w+", subprocess.check_output([FNBUS, "modules"], text=True), re.M)
    sheet = GsdInterp.fromFile(str(gsd))
    assert len(names) > 90
    assert [sheet.findModule(name).name.split()[0] for name in names] == names


def test_start_up_data_sync_freeze_diagnosis_and_a_master_that_dies(start, gsd, diagnoses):
    station = start(STATION)
    station.command("input 1 81")
    station.command("set 2.1 10V")
    with master(station.endpoints["profibus"], slave(gsd, 8, MODULES, 9, 5)) as plc:
        # Points 0 to 3 hold on a fault, and point 7 goes on.
        plc.slaves[8].setUserPrmData(bytes([0x0F, 0x80, 0, 0, 0, 0, 0, 0]))
        plc.outputs[8] = bytes.fromhex("11 0abc 0001")
        plc.cycle()
        assert plc.inputs[8].hex() == "8100000fff00000000"
        assert (station.outputs(3), station.outputs(4)) == ("11", "bc0a0100")

        plc.dpm.syncMode(0)
        plc.dpm.freezeMode(1)
        plc.cycle()
        plc.outputs[8] = bytes.fromhex("33 0abc 0001")
        station.command("input 1 42")
        plc.cycle()
        assert (station.outputs(3), plc.inputs[8][0]) == ("11", 0x81)
        plc.dpm.syncModeCancel(0)
        plc.dpm.freezeModeCancel(0)
        plc.cycle()
        assert (station.outputs(3), plc.inputs[8][0]) == ("33", 0x42)

        station.command("unplug 2")
        plc.until(lambda: diagnoses[-1] == (0x08, "02024502000000"))
        assert station.outputs(3) == "83"
        station.command("plug 2")
        plc.until(lambda: diagnoses[-1] == (0, ""))
        plc.outputs[8] = bytes.fromhex("35 0abc 0001")
        plc.cycle()
        assert station.outputs(3) == "35"
    eventually(lambda: station.outputs(3) == "85")
    assert station.command("status")["owner"] is None


def test_a_rack_of_outputs_alone(start, gsd):
    station = start('slots = ["ST-2328"]\n[profibus]')
    with master(station.endpoints["profibus"], slave(gsd, 3, ["ST-2328"], 0, 1)) as plc:
        for value in ["01", "02", "03"]:
            plc.outputs[3] = bytes.fromhex(value)
            plc.until(lambda value=value: station.outputs(1) == value)


def test_three_stations_on_one_line(start, gsd, tmp_path):
    def text(address):
        return f'slots = {MODULES}\n[profibus]\nport = "pty:{tmp_path}/line"\naddress = {address}'

    names = {4: "station", 5: "b", 6: "c"}
    for address in [5, 6]:
        (tmp_path / f"{names[address]}.toml").write_text(text(address))
    plant = start(text(4), tmp_path / "b.toml", tmp_path / "c.toml")
    with master(f"{tmp_path}/line", *(slave(gsd, it, MODULES, 9, 5) for it in names)) as plc:
        for address, name in names.items():
            plant.command(f"@{name} input 1 0{address}")
            plc.outputs[address] = bytes([address << 4, 0, 0, 0, 0])
        plc.cycle()
        for address, name in names.items():
            assert plc.inputs[address][0] == address
            assert plant.command(f"@{name} get 3")["output"] == f"{address}0"


def test_under_a_modbus_owner_it_has_inputs_only(start, gsd, diagnoses):
    station = start(STATION + '[modbus-tcp]\nlisten = "127.0.0.1:1502"\nwatchdog = true')
    station.command("input 1 81")
    with master(station.endpoints["profibus"], slave(gsd, 8, MODULES, 9, 5)) as plc:
        with ModbusTcpClient("127.0.0.1", port=1502) as modbus:
            assert not modbus.write_register(0x1020, 600).isError()
            assert not modbus.write_register(0x0800, 0x77).isError()
            plc.outputs[8] = bytes.fromhex("11 0000 0000")
            plc.cycle()
            assert (plc.inputs[8][0], station.outputs(3)) == (0x81, "77")
            assert diagnoses[-1] == (0x08, "02014500000000")
        plc.until(lambda: station.outputs(3) == "11" and diagnoses[-1] == (0, ""))


@pytest.mark.parametrize(
    ("ident", "modules", "bit", "line"),
    [
        (1, MODULES, 0x40, "Set_Prm from master 2: refused, the master has another ident number"),
        (0xFFFF, MODULES[:3], 0x04, "Chk_Cfg from master 2: refused, the master has other modules"),
    ],
)
def test_a_wrong_set_up_is_refused_and_logged(
    start, gsd, diagnoses, capfd, ident, modules, bit, line
):
    station = start(f"{STATION}ident = {ident}")
    with master(station.endpoints["profibus"], slave(gsd, 8, modules, 9, 5)) as plc:
        plc.until(lambda: (bit | 0x02, "") in diagnoses)
    station.command("quit")
    station.process.wait(PATIENCE)
    assert f"profibus: {line}" in capfd.readouterr().err


def test_the_commands_to_paste_work_and_are_captured(tmp_path):
    (tmp_path / "station.toml").write_text(STATION)
    command = [FNBUS, "run", "station.toml", "--pcap", "bus.pcapng"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as station:
        try:
            pasted = (line for line in station.stdout if "python3 -c" in line)
            path = {"PATH": str(Path(sys.executable).parent)}
            said = [subprocess.check_output(next(pasted), shell=True, env=path) for _ in range(2)]
        finally:
            station.terminate()
    assert said == [b"02 05 00 ff ff ff\n", b"41 80 07 41 c3 20 81 80 12 81 c1 2c\n"]
    fields = ["tshark", "-r", tmp_path / "bus.pcapng", "-T", "fields", "-e", "data.len"]
    assert subprocess.check_output(fields, text=True).split() == ["11", "17", "11", "23"]
