"""Every master against the bare-metal firmware in QEMU, whose outputs are wired to its inputs."""

import os
import queue
import re
import subprocess
from contextlib import ExitStack

import canopen
import pytest
import serial
from pycomm3 import CIPDriver, Services
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from devicenet_master import EXPLICIT, POLL, Master
from eip_scanner import scanner
from profibus_master import master, slave, write_gsd
from qemu import mps2
from simulator import PATIENCE, eventually

ADAPTER, MODBUS_ADDRESS, NODE_ID, MAC_ID = "192.0.2.50", 7, 5, 9
UARTS = ["modbus", "canopen", "devicenet", "console", "profibus"]


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


class Board:
    def __init__(self, terminals, console):
        self.terminals, self.console = terminals, console

    def wake(self):
        """A byte that comes just as the UART is switched on is lost, so this asks until heard."""
        self.console.timeout = 1.5
        assert any(self.console.write(b"\n") and self.console.readline() for _ in range(10))
        while self.console.readline():
            pass
        self.console.timeout = PATIENCE

    def status(self):
        """The address, the peak stack and the reserved stack."""
        self.console.write(b"\n")
        line = self.console.readline().decode()
        match = re.fullmatch(r"address (\S+), peak stack (\d+) of (\d+) bytes\r\n", line)
        assert match, f"the console says {line + self.console.read_all().decode()!r}"
        return match[1], int(match[2]), int(match[3])


@pytest.fixture(scope="module")
def board():
    with ExitStack() as stack:
        ip("tuntap add board0 mode tap")
        stack.callback(ip, "link delete board0")
        ip("address add 192.0.2.1/24 broadcast + dev board0")
        ip("link set board0 up")
        nic = "tap,ifname=board0,script=no,downscript=no"
        terminals = stack.enter_context(mps2(os.environ["FNBUS_FIRMWARE"], UARTS, nic))
        console = stack.enter_context(serial.Serial(terminals["console"], timeout=PATIENCE))
        booted = Board(terminals, console)
        booted.wake()
        eventually(lambda: booted.status()[0] == ADAPTER)
        yield booted


@pytest.mark.parametrize(("framing", "values"), [("rtu", [0x1234, 0x4321]), ("tcp", [0x2345, 1])])
def test_pymodbus(board, framing, values):
    if framing == "rtu":
        client = ModbusSerialClient(board.terminals["modbus"], timeout=PATIENCE, retries=0)
    else:
        client = ModbusTcpClient(ADAPTER, timeout=PATIENCE, retries=0)

    def inputs():
        return client.read_input_registers(0, device_id=MODBUS_ADDRESS).registers

    with client:
        for value in values:
            assert not client.write_register(0x0800, value, device_id=MODBUS_ADDRESS).isError()
            eventually(lambda value=value: inputs() == [value])


def test_python_canopen(board):
    frames = queue.Queue()
    network = canopen.Network()
    network.NOTIFIER_CYCLE = 0.05
    node = network.add_node(NODE_ID, canopen.ObjectDictionary())
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    boot_up, tpdo, rpdo = 0x700 + NODE_ID, 0x180 + NODE_ID, 0x200 + NODE_ID
    for can_id in [boot_up, tpdo]:
        network.subscribe(can_id, lambda can_id, data, _time: frames.put((can_id, bytes(data))))

    channel = board.terminals["canopen"]
    with network.connect(interface="slcan", channel=channel, bitrate=125000, sleep_after_open=0):
        assert frames.get(timeout=PATIENCE) == (boot_up, b"\0")
        assert node.sdo.upload(0x1008, 0) == b"fnbus on QEMU"
        assert node.sdo.upload(0x2100, 0) == b"\x0a\0"
        node.nmt.state = "OPERATIONAL"
        try:
            assert frames.get(timeout=PATIENCE)[0] == tpdo
            for outputs in [b"\x56\x34", b"\x65\x43"]:
                network.send_message(rpdo, outputs)
                assert frames.get(timeout=PATIENCE) == (tpdo, outputs)
        finally:
            # An operational node would keep the outputs from the other masters.
            node.nmt.state = "PRE-OPERATIONAL"
            eventually(lambda: node.sdo.upload(0x6000, 1) == b"\0")


@pytest.mark.parametrize(("connected", "outputs"), [(False, b"\x67\x45"), (True, b"\x76\x54")])
def test_pycomm3(board, connected, outputs):
    assert CIPDriver.list_identity(ADAPTER)["product_name"] == "fnbus on QEMU"
    with CIPDriver(ADAPTER) as driver:

        def assembly(service, instance, data=b""):
            reply = driver.generic_message(service, 4, instance, 3, data, connected=connected)
            assert reply.error is None
            return reply.value

        assembly(Services.set_attribute_single, 2, outputs)
        eventually(lambda: assembly(Services.get_attribute_single, 1) == outputs)


def test_it_has_the_parts_beyond_the_manuals(board):
    with ModbusTcpClient(ADAPTER, timeout=PATIENCE) as client, CIPDriver(ADAPTER) as driver:

        def get(*path):
            return driver.generic_message(Services.get_attribute_single, *path).value

        assert (client.read_input_registers(0x1200).registers, get(0x72, 1, 1)) == ([0], bytes(2))
        octets = [int.from_bytes(get(0xF6, 1, 4)[:4], "little") for _ in range(2)]
        assert 60 <= octets[1] - octets[0] < octets[0]
        assert (get(0x109, 1, 2), get(4, 3, 4)) == (b"\x1e\0", b"\4\0")
        assert int.from_bytes(get(0x37, 0xC8, 6), "little") > 5000


def test_the_vendors_value_is_the_same_on_two_buses(board):
    with ModbusTcpClient(ADAPTER, timeout=PATIENCE) as client, CIPDriver(ADAPTER) as driver:
        assert client.read_holding_registers(0x4000).registers == [10]
        assert client.write_register(0x4000, 1001).exception_code == 3
        assert not client.write_register(0x4000, 1000).isError()
        reply = driver.generic_message(Services.get_attribute_single, 0x64, 1, 1)
        assert reply.value == b"\xe8\x03"
        assert not client.write_register(0x4000, 10).isError()


def test_the_class_1_scanner(board):
    with scanner(ADAPTER, 2, 2) as plc:
        assert plc.open() == 0
        for outputs in ["7856", "8765"]:
            plc.set_outputs(outputs)
            eventually(lambda outputs=outputs: plc.inputs() == outputs)
        assert plc.close() == 0


def test_the_devicenet_scanner(board):
    master = Master(board.terminals["devicenet"], MAC_ID)
    with master.bus:
        master.connect()
        assert master.get(1, 1, 7)[1:] == b"fnbus on QEMU"
        assert master.get(0x64, 1, 1) == b"\x0a\0"
        master.allocate(POLL)
        master.set_rate(2, 2000)
        for outputs in [b"\x89\x67", b"\x98\x76"]:
            eventually(lambda outputs=outputs: master.poll(outputs) == outputs)
        master.release(EXPLICIT | POLL)


def test_pyprofibus(board, tmp_path):
    section = slave(write_gsd(tmp_path / "fnbus.gsd"), 3, ["ST-121F", "ST-221F"], 2, 2)
    with master(board.terminals["profibus"], section) as plc:
        for outputs in [b"\x9a\x78", b"\xa9\x87"]:
            plc.outputs[3] = outputs
            plc.until(lambda outputs=outputs: plc.inputs.get(3) == outputs)


def test_the_stack_has_room_to_spare(board):
    """It comes last, so that the peak covers the traffic of the tests above."""
    _, peak, reserved = board.status()
    print(f"peak stack {peak} of {reserved} bytes")
    # Less is too little for these protocols, and a stack that was never painted reads as full.
    assert 1024 < peak <= reserved * 3 // 4
