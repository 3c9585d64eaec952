"""pymodbus over RTU, ASCII and TCP."""

import random
import socket
import struct
import subprocess
import time

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from simulator import eventually

RACK = 'model = "NA-9173"\nslots = ["ST-121F", "ST-221F", "ST-3702", "ST-4112"]\n'


def table(transport, more=""):
    if transport == "tcp":
        return f'[modbus-tcp]\nlisten = "127.0.0.1:0"\n{more}\n'
    return f'[modbus-serial]\nmode = "{transport}"\n{more}\n'


def connect(station, transport):
    if transport == "tcp":
        host, port = station.endpoints["modbus-tcp"].split(":")
        client = ModbusTcpClient(host, port=int(port), retries=0, timeout=5)
    else:
        device, framer = station.endpoints["modbus-serial"], FramerType(transport)
        client = ModbusSerialClient(device, framer=framer, baudrate=115200, retries=0, timeout=5)
    assert client.connect()
    return client


def ok(reply):
    assert not reply.isError(), reply
    return reply


def read(client, register, count=1):
    return ok(client.read_holding_registers(register, count=count)).registers


@pytest.fixture(params=["rtu", "ascii", "tcp"])
def transport(request):
    return request.param


def test_every_data_function(start, transport):
    station = start(RACK + table(transport))
    client = connect(station, transport)
    station.command("input 1 3412")
    station.command("set 3.1 -10C")
    assert ok(client.read_input_registers(0, count=3)).registers == [0x1234, 0, 0xFF9C]
    assert ok(client.read_discrete_inputs(2, count=4)).bits[:4] == [True, False, True, True]

    ok(client.write_register(0x0800, 0x8001))
    ok(client.write_coil(0x1001, True))
    ok(client.write_coils(0x1007, [True, False, True]))
    assert station.outputs(2) == "8382"
    assert ok(client.read_coils(0x1000, count=3)).bits[:3] == [True, True, False]
    ok(client.mask_write_register(address=0x0800, and_mask=0x00FF, or_mask=0x5500))
    ok(client.write_registers(0x0801, [0x0123, 0x0FFF]))
    assert (station.outputs(2), station.outputs(4)) == ("8355", "2301ff0f")
    both = client.readwrite_registers(
        read_address=0x0800, read_count=3, write_address=0x0801, values=[7]
    )
    assert ok(both).registers == [0x5583, 7, 0x0FFF]
    assert client.read_holding_registers(0x0803).exception_code == 2
    assert client.read_exception_status().exception_code == 1


def test_identification_and_diagnostics(start, transport):
    client = connect(start(RACK + table(transport)), transport)
    assert read(client, 0x101E, 7)[1:4] == [741, 12, 0x0301]
    assert read(client, 0x110E, 5) == [0x9173, 0x121F, 0x221F, 0x3702, 0x4112]
    assert ok(client.read_device_information(read_code=2)).information == {
        0: b"Crevis",
        1: b"769",
        2: b"1.01",
        4: b"NA9173_MODBUS_Adapter",
        5: b"NA-9173",
    }
    assert ok(client.diag_query_data(b"\x12\x34")).message == b"\x12\x34"
    ok(client.diag_clear_counters())
    assert client.read_coils(0).exception_code == 2
    assert ok(client.diag_read_bus_exception_error_count()).message == 1
    assert ok(client.diag_read_bus_message_count()).message == 3


def test_parameters_memory_and_image_modes(start, transport):
    station = start(RACK + table(transport))
    client = connect(station, transport)
    station.command("set 3.0 100C")
    station.command("set 3.1 open")
    ok(client.write_register(0x2051, 0x0100))
    assert read(client, 0x2053, 4) == [2120, 0x8000, 0x0100, 0x0002]

    ok(client.write_register(0x1114, 1))
    ok(client.diag_restart_communication(False))
    station.command("field-power off")
    assert read(client, 0, 3) == [0x0080, 2120, 0x8000]


@pytest.mark.parametrize("transport", ["rtu", "ascii"])
def test_a_request_right_after_a_broadcast(start, transport):
    client = connect(start(RACK + table(transport)), transport)
    for value in range(1, 20):
        client.write_register(0x0800, value, device_id=0, no_response_expected=True)
        assert read(client, 0x0800) == [value]


def test_the_watchdog_brings_the_fault_values(start, transport):
    station = start(RACK + table(transport, "watchdog = true"))
    client = connect(station, transport)
    ok(client.write_registers(0x2031, [0x00FF, 0x8100]))
    ok(client.write_registers(0x2071, [0x000C, 0x0234, 0]))
    ok(client.write_registers(0x0800, [0x7E3C, 1, 1]))
    owner = "modbus-tcp" if transport == "tcp" else "modbus-serial"
    assert (station.outputs(2), station.command("status")["owner"]) == ("3c7e", owner)

    ok(client.write_register(0x1020, 3))
    eventually(lambda: station.command("status")["owner"] is None)
    assert (station.outputs(2), station.outputs(4)) == ("3c81", "3402ff0f")
    assert read(client, 0x1119) == [0x8000]


def test_two_buses_share_one_owner(start):
    station = start(RACK + table("rtu") + table("tcp", "watchdog = true"))
    hmi, plc = connect(station, "rtu"), connect(station, "tcp")
    ok(plc.write_register(0x1020, 600))
    ok(plc.write_register(0x0800, 0x00FF))
    assert hmi.write_register(0x0800, 1).exception_code == 6
    assert read(hmi, 0x0800) == [0x00FF]
    plc.close()
    eventually(lambda: station.outputs(2) == "0000")
    ok(hmi.write_register(0x0800, 1))


def test_settings_survive_a_power_cycle_and_a_kill(start, transport, tmp_path):
    arguments = (RACK + table(transport), "--state", tmp_path / "state")
    station = start(*arguments)
    client = connect(station, transport)
    ok(client.write_register(0x1020, 77))
    ok(client.write_register(0x0800, 0xFFFF))
    client.close()
    station.command("power-cycle")
    client = connect(station, transport)
    assert (read(client, 0x1020), station.outputs(2)) == ([77], "0000")

    ok(client.write_registers(0x2071, [1, 2, 3]))
    time.sleep(1)
    station.kill()
    client = connect(start(*arguments), transport)
    assert (read(client, 0x1020), read(client, 0x2071, 3)) == ([77], [1, 2, 3])


def test_a_kill_in_the_middle_of_saving_leaves_whole_settings(start, tmp_path):
    arguments = (RACK + table("tcp"), "--state", tmp_path / "state")
    chance = random.Random(1)
    safe = last = 0
    for _ in range(60):
        station = start(*arguments)
        client = connect(station, "tcp")
        found = read(client, 0x2071, 3)
        assert found in ([safe] * 3, [last] * 3)
        assert station.command("status")["faults"] == 0
        # A restart saves at once. The kill follows the last one without waiting for its reply.
        for _ in range(chance.randrange(2, 12)):
            ok(client.diag_restart_communication(False))
            safe, last = read(client, 0x2071)[0], last + 1
            ok(client.write_registers(0x2071, [last] * 3))
        client.diag_restart_communication(False, no_response_expected=True)
        time.sleep(chance.random() / 5000)
        station.kill()
        client.close()


def test_an_owner_that_vanished_without_a_word_loses_the_outputs(start):
    def address(verb):
        subprocess.run(["ip", "address", verb, "192.0.2.7/32", "dev", "lo"], check=True)

    station = start(RACK + table("tcp", "watchdog = true"))
    host, port = station.endpoints["modbus-tcp"].split(":")
    address("add")
    try:
        client = ModbusTcpClient(host, port=int(port), source_address=("192.0.2.7", 0))
        assert client.connect()
        ok(client.write_register(0x1020, 0))
        ok(client.write_register(0x0800, 0x00FF))
        client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        # It restarts while its address is gone, so that not even its reset gets out.
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        address("delete")
        client.close()
        address("add")
        time.sleep(1)
        assert station.outputs(2) == "ff00"
        eventually(lambda: station.outputs(2) == "0000")
    finally:
        address("delete")
    assert read(connect(station, "tcp"), 0x1022) == [1]
