"""Our own DeviceNet scanner against the simulator, with pymodbus and eds-pie beside it."""

import logging
import subprocess

import pytest
from eds_pie.eds_pie import CIP_EDS
from pymodbus.client import ModbusSerialClient

from devicenet_master import COS, CYCLIC, EXPLICIT, NO_ACK, POLL, STROBE, ErrorResponse, Master
from simulator import FNBUS, eventually

# 12 bytes in and 12 out, so both go in fragments.
RACK = 'slots = ["ST-121F", "ST-221F", "ST-3702", "ST-4112", "ST-4112", "ST-5101"]'
OUTPUTS = bytes.fromhex("a55a 11012202 33034404 0000")


@pytest.fixture
def boot(start):
    masters = []

    def boot_slave(model="NA-9112", table="mac-id = 9", slave=9):
        station = start(f'model = "{model}"\n{RACK}\n[devicenet]\n{table}\n')
        masters.append(master := Master(station.endpoints["devicenet"], slave))
        master.connect()
        return station, master

    yield boot_slave
    for master in masters:
        master.bus.shutdown()


@pytest.mark.parametrize(
    ("model", "table"),
    [("NA-9112", ""), ("NA-9211", 'port = "tcp:0"'), ("NA-9212", "bit-rate = 500")],
)
def test_a_plc_starts_the_station_from_its_eds_and_polls_it(boot, tmp_path, caplog, model, table):
    station, master = boot(model, f"mac-id = 9\n{table}")
    checks = [master.hear(master.group_2(7)) for _ in range(2)]
    assert (checks, master.unread()) == ([bytes.fromhex("00 e502 01000000")] * 2, [])

    command = [FNBUS, "eds", tmp_path / "station.toml", "--bus", "devicenet"]
    with caplog.at_level(logging.WARNING):
        eds = CIP_EDS(subprocess.run(command, capture_output=True, check=True, text=True).stdout)
    # eds-pie lacks DeviceNet's own sections, and can only parse them.
    excused = ["IO_Info", "Unknown Entry", "Protocol Database"]
    assert [line for line in caplog.messages if not any(part in line for part in excused)] == []
    key = [int(eds.get_value("Device", name)) for name in ["VendCode", "ProdType", "ProdCode"]]
    assert [master.number(1, 1, attribute) for attribute in [1, 2, 3]] == key
    assert master.get(1, 1, 7)[1:].decode() == eds.get_value("Device", "ProdName")
    parameters = [entry.fields for entry in eds.get_section("Params").entries.values()]
    linked = [fields for fields in parameters if fields[2].value]
    assert len(linked) >= 7
    for fields in linked:
        assert master.number(*bytes.fromhex(fields[2].value)[1::2]) == int(fields[11].value)

    master.set(5, 1, 12, value=b"\3")
    master.allocate(POLL)
    sizes = [int(eds.get_value("IO_Info", name)) for name in ["Input1", "Output1"]]
    assert [master.input_size, master.output_size] == sizes == [12, 12]
    assert master.set_rate(2, 2001) == 2008
    station.command("input 1 3412")
    assert master.poll(OUTPUTS)[:2].hex() == "3412"
    assert [station.outputs(slot) for slot in [2, 4, 5]] == ["a55a", "11012202", "33034404"]
    status = station.command("status")
    assert (status["owner"], status["leds"]["net"]) == ("devicenet", "green")
    assert (master.poll(b"")[:2].hex(), station.outputs(2)) == ("3412", "0000")
    master.poll(OUTPUTS)
    master.release(EXPLICIT | POLL)
    assert (station.outputs(2), station.command("status")["owner"]) == ("0000", None)


def test_strobe_change_of_state_and_cyclic(boot):
    station, master = boot()
    master.allocate(STROBE)
    master.set_rate(3, 0)
    for number, choice in enumerate([COS, CYCLIC, COS | NO_ACK, CYCLIC | NO_ACK]):
        acknowledged = not choice & NO_ACK
        master.allocate(choice)
        master.set(0x2B, 1, 1, value=(1000).to_bytes(2, "little"))
        master.set_rate(2, 0)
        master.set_rate(4, 500 if choice & CYCLIC else 0)
        master.produced(acknowledged)
        station.command(f"input 1 0{number}ff")
        wanted = bytes([number, 0xFF])
        assert any(master.produced(acknowledged)[:2] == wanted for _ in range(5))
        assert master.strobe() == master.get(4, 100, 3)[:8]

        master.send_outputs(OUTPUTS)
        eventually(lambda: station.outputs(2) == "a55a")
        assert not acknowledged or master.hear(0x3C9) == b""
        master.release(choice)
        assert station.outputs(2) == "0000" and 0x3C9 not in master.unread()


def test_the_configuration_port_watches_and_a_dead_scanner_leaves_the_fault_values(boot):
    station, master = boot("NA-9212", "mac-id = 9\nterminator = true\n[modbus-serial]")
    master.set(0x71, 2, 9, value=bytes.fromhex("00000f00"))
    master.allocate(POLL)
    master.set_rate(2, 0)
    master.poll(OUTPUTS)
    with ModbusSerialClient(station.endpoints["modbus-serial"], baudrate=115200) as tool:
        assert tool.read_holding_registers(0x800).registers == [0x5AA5]
        assert tool.write_register(0x800, 0xFFFF).exception_code == 6
    assert station.outputs(2) == "a55a"
    master.set_rate(2, 16)
    eventually(lambda: station.outputs(2) == "0f00")
    leds = station.command("status")["leds"]
    assert (leds["net"], leds["ter"], master.number(5, 2, 1)) == ("flashing-red", "green", 4)


def test_a_cut_cable_times_the_connection_out_although_the_scanner_goes_on(boot):
    station, master = boot()
    master.allocate(POLL)
    master.set_rate(2, 250)
    master.poll(OUTPUTS)
    assert station.outputs(2) == "a55a"
    station.command("cut devicenet")
    eventually(lambda: master.send_outputs(OUTPUTS) or station.outputs(2) == "0000")
    station.command("mend devicenet")
    assert master.number(5, 2, 1) == 4
    master.release(POLL)
    master.allocate(POLL)
    master.set_rate(2, 0)
    master.poll(OUTPUTS)
    assert station.outputs(2) == "a55a"


def test_a_mac_id_from_the_network_is_stored(boot):
    station, master = boot(table="mac-id = 64", slave=63)
    with pytest.raises(ErrorResponse) as error:
        master.set(3, 1, 1, value=b"\x40")
    assert error.value.args == (0x09, 0xFF)
    master.set(3, 1, 101, value=b"\1")
    master.set(3, 1, 1, value=b"\x11")
    master.slave = 17
    master.connect()
    station.command("power-cycle")
    master.connect()
    assert master.number(3, 1, 1) == 17 and master.group_2(7) not in master.unread()
