"""What the generic model has beyond the manuals, with masters and checkers that are not ours."""

import logging
import struct
import subprocess

import pytest
from eds_pie.eds_pie import CIP_EDS
from pycomm3 import CIPDriver
from pymodbus.client import ModbusTcpClient

from capture import capture
from simulator import FNBUS, eventually
from test_eip import HOST, get, put

STATION = """slots = ["ST-121F", "ST-221F", "ST-3214", "ST-4112", "ST-3702"]
[modbus-tcp]
listen = "127.0.0.1:1502"
[eip]
"""


def fnbus(*arguments):
    return subprocess.run([FNBUS, *arguments], capture_output=True)


def entries(text, *sections):
    eds = CIP_EDS(text)
    return {
        name: [field.value for field in entry.fields]
        for section in sections
        for name, entry in eds.get_section(section).entries.items()
    }


def test_a_broken_wire_shows_on_each_bus_and_the_console(start):
    station = start(STATION)
    station.command("set 3.2 open")
    station.command("set 5.0 20")
    station.command("set 5.1 20")
    fault = {"channel": "3.2", "direction": "input", "cause": "wire break"}
    eventually(lambda: station.command("status").get("channel-faults") == [fault])
    with CIPDriver(HOST) as driver, ModbusTcpClient("127.0.0.1", port=1502) as hmi:
        assert get(driver, 0x72, 1, 3).hex() == "03020001"
        assert hmi.read_input_registers(0x1200, count=4).registers == [1, 0, 0x0203, 0x0100]
        station.command("set 3.2 12mA")
        eventually(lambda: get(driver, 0x72, 1, 1) == bytes(2))
    assert "channel-faults" not in station.command("status")


def test_pycomm3_gets_its_large_connection_at_the_first_try(start, tmp_path):
    start(STATION)
    with capture("lo", tmp_path / "eip.pcapng") as packets:
        with CIPDriver(HOST) as driver:
            # 300 services, so that the request and the reply both pass 2,000 bytes.
            offsets = struct.pack("<301H", 300, *range(602, 602 + 8 * 300, 8))
            many = offsets + bytes.fromhex("0e03 2001 2401 3006") * 300
            reply = driver.generic_message(0x0A, 2, 1, request_data=many)
            assert (reply.error, len(reply.value), driver.connection_size) == (None, 3002, 4000)
            for cip_class in [0xF6, 0x109]:
                assert driver.generic_message(0x01, cip_class, 1)
        eventually(lambda: packets.fields("cip.service == 0xce", "frame.number"))
    assert packets.fields("cip.service == 0x54 || _ws.malformed", "frame.number") == []
    assert packets.fields("cip.elink.iflags.duplex", "cip.elink.interface_label") == [("Port 1",)]


def test_the_sheet_comes_from_the_file_object_and_names_each_parameter(start, tmp_path, caplog):
    start(STATION)
    text = fnbus("eds", tmp_path / "station.toml", "--bus", "eip").stdout
    with CIPDriver(HOST) as driver:

        def upload(service, value):
            return driver.generic_message(service, 0x37, 0xC8, request_data=bytes([value])).value

        size, packet = struct.unpack("<IB", upload(0x4B, 255))
        served = b"".join(upload(0x4F, n % 256)[2:] for n in range(-(-size // packet)))
        assert (served[:-2], (sum(text) + int.from_bytes(served[-2:], "little")) % 65536) == (
            text,
            0,
        )

        with caplog.at_level(logging.WARNING):
            sheet = entries(text.decode(), "Params", "Assembly", "Connection Manager")
        assert caplog.messages == []
        assert sheet["Param201"][6] == "Slot 2: fault action 0"
        assert sheet["Enum201"] == [0, "fault value", 1, "hold last state"]
        assert "Recommended" in sheet["Connection4"][13]
        linked = [it for name, it in sheet.items() if name.startswith("Param") and it[2]]
        assert len(linked) > 45
        for fields in linked:
            path, value = (
                bytes.fromhex(fields[2])[1::2],
                int(fields[11]).to_bytes(int(fields[5]), "little"),
            )
            assert (get(driver, *path), put(driver, *path, data=value)) == (value, None), fields
        members = sheet["Assem170"]
        assert len(get(driver, 4, 170, 3)) == int(members[2]) == sum(map(int, members[6::2])) / 8


@pytest.mark.parametrize("bus", ["eip", "devicenet"])
@pytest.mark.parametrize("model", ["generic", "NA-9188"])
def test_one_sheet_serves_any_rack(tmp_path, caplog, bus, model):
    sheets = []
    for slots in ['"ST-121F"', '"ST-4112", "ST-3702"']:
        (file := tmp_path / "station.toml").write_text(f'model = "{model}"\nslots = [{slots}]')
        sheets.append(fnbus("eds", file, "--bus", bus, "--any-rack").stdout.decode())
    with caplog.at_level(logging.WARNING):
        names = [it[6] for name, it in entries(sheets[0], "Params").items() if "Param" in name]
    excused = ["IO_Info", "Unknown Entry", "Protocol Database"] if bus == "devicenet" else []
    assert [line for line in caplog.messages if not any(it in line for it in excused)] == []
    assert sheets[0] == sheets[1] and {"Input size", "Output size"} < set(names)
    assert fnbus("eds", file, "--bus", bus).stdout.startswith(b"$ This sheet is for one rack.")


@pytest.mark.parametrize("command", [["map"], ["eds", "--bus", "canopen"]])
def test_data_without_a_pdo_gets_a_warning(tmp_path, command):
    slots = ", ".join(['"ST-3214"'] * 8)
    for model, warning in [
        ("NA-9161", b"no default PDO for data of slot 8;"),
        ("generic", b""),
    ]:
        (file := tmp_path / "station.toml").write_text(
            f'model = "{model}"\nslots = [{slots}]\n[canopen]'
        )
        result = fnbus(*command, file)
        assert (result.returncode, warning in result.stderr, bool(result.stderr)) == (
            0,
            True,
            bool(warning),
        )
