"""Real masters against the two examples in C, whose outputs are wired to their inputs."""

import os
import queue
import socket
import subprocess
from contextlib import contextmanager

import canopen
import pytest
from pycomm3 import CIPDriver, Services
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from eip_scanner import scanner
from qemu import mps2
from simulator import PATIENCE, eventually

HOST = "127.0.0.2"


def is_listening():
    with socket.socket() as probe:
        return probe.connect_ex((HOST, 44818)) == 0


@contextmanager
def running(settings):
    """The sanitizers end it with another status than 0."""
    command = [os.environ["FNBUS_C_HOST"], HOST, settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as program:
        try:
            eventually(is_listening)
            yield program
        finally:
            program.terminate()
        assert program.wait(PATIENCE) == 0


@pytest.fixture
def host(tmp_path):
    with running(tmp_path / "settings") as program:
        yield program


@pytest.fixture(scope="module")
def terminals():
    with mps2(os.environ["FNBUS_C_FIRMWARE"], ["modbus", "canopen"], "none") as found:
        yield found


def check_modbus(client):
    assert not client.write_register(0x0800, 0x1234, device_id=7).isError()
    eventually(lambda: client.read_input_registers(0, device_id=7).registers == [0x1234])


def test_pymodbus_on_tcp_and_a_client_that_goes(host):
    with ModbusTcpClient(HOST, timeout=PATIENCE) as reader:
        with ModbusTcpClient(HOST, timeout=PATIENCE) as writer:
            check_modbus(writer)
        eventually(lambda: reader.read_input_registers(0).registers == [0])


def test_requests_that_come_in_one_piece_are_all_answered(host):
    with socket.create_connection((HOST, 502), PATIENCE) as client:
        client.sendall(bytes.fromhex("0001 0000 0006 01 03 4000 0001") * 2000)
        replies = client.makefile("rb").read(11 * 2000)
    assert replies == bytes.fromhex("0001 0000 0005 01 03 02 000a") * 2000


@pytest.mark.parametrize("connected", [False, True])
def test_pycomm3(host, connected):
    assert CIPDriver.list_identity(HOST)["product_name"] == "fnbus from C"
    with CIPDriver(HOST) as driver:

        def assembly(service, instance, data=b""):
            return driver.generic_message(service, 4, instance, 3, data, connected=connected).value

        assembly(Services.set_attribute_single, 2, b"\x67\x45")
        eventually(lambda: assembly(Services.get_attribute_single, 1) == b"\x67\x45")


def test_a_broadcast_finds_it(host):
    with socket.socket(type=socket.SOCK_DGRAM) as browser:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        browser.settimeout(PATIENCE)
        browser.sendto(b"\x63" + bytes(23), ("127.255.255.255", 44818))
        assert b"fnbus from C" in browser.recv(500)


def test_a_class_1_scanner_and_its_death(host):
    with ModbusTcpClient(HOST, timeout=PATIENCE) as reader:
        with scanner(HOST, 2, 2) as plc:
            assert plc.open() == 0
            plc.set_outputs("a55a")
            eventually(lambda: plc.inputs() == "a55a")
            plc.connection.stopProduce()
            eventually(lambda: reader.read_input_registers(0).registers == [0])


def test_the_value_is_on_both_buses_and_outlives_a_restart(tmp_path):
    with running(tmp_path / "settings") as program, ModbusTcpClient(HOST) as client:
        assert client.write_register(0x4000, 1001).isError()
        assert not client.write_register(0x4000, 250).isError()
        assert "the filter time is 250 ms\n" in program.stdout
        assert "event 16 on bus 0\n" in program.stdout
    with running(tmp_path / "settings"), CIPDriver(HOST) as driver:
        assert driver.generic_message(Services.get_attribute_single, 0x64, 1, 1).value == b"\xfa\0"


def test_python_canopen(terminals):
    frames = queue.Queue()
    network = canopen.Network()
    network.NOTIFIER_CYCLE = 0.05
    node = network.add_node(5, canopen.ObjectDictionary())
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    for can_id in [0x705, 0x185]:
        network.subscribe(can_id, lambda can_id, data, _time: frames.put((can_id, bytes(data))))

    channel = terminals["canopen"]
    with network.connect(interface="slcan", channel=channel, bitrate=125000, sleep_after_open=0):
        assert frames.get(timeout=PATIENCE) == (0x705, b"\0")
        assert node.sdo.upload(0x1008, 0) == b"fnbus from C"
        uptime = node.sdo.upload(0x2100, 0)
        eventually(lambda: node.sdo.upload(0x2100, 0) != uptime)
        node.nmt.state = "OPERATIONAL"
        assert frames.get(timeout=PATIENCE) == (0x185, b"\0\0")
        network.send_message(0x205, b"\x56\x34")
        assert frames.get(timeout=PATIENCE) == (0x185, b"\x56\x34")
        node.nmt.state = "PRE-OPERATIONAL"
        eventually(lambda: node.sdo.upload(0x6000, 1) == b"\0")


def test_pymodbus_on_rtu(terminals):
    with ModbusSerialClient(terminals["modbus"], timeout=PATIENCE, retries=0) as client:
        check_modbus(client)
