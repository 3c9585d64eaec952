"""What the log says of real masters on CANopen, DeviceNet and EtherNet/IP."""

import re

import canopen
import pytest
from pycomm3 import CIPDriver, Services

from devicenet_master import POLL, ErrorResponse, Master
from eip_scanner import scanner
from simulator import PATIENCE, eventually

# 1 byte in and 1 out.
RACK = 'slots = ["ST-1218", "ST-2328"]\n'
HOST = "127.0.0.2"
NOT_OWNER = "refused, another master owns the outputs"


@pytest.fixture
def check(capfd):
    def check_log(station, bus, expected):
        """Each expected line is in the log exactly once, and in this order."""
        station.command("quit")
        station.process.wait(PATIENCE)
        lines = re.findall(rf"^ *[\d.]+ {bus}(?: [\d.:]+)?: (.*)$", capfd.readouterr().err, re.M)
        assert [line for line in lines if line in expected] == expected, lines

    return check_log


def test_canopen(start, check):
    station = start(f"{RACK}[canopen]\nnode-id = 5\n[eip]")
    with canopen.Network() as network, scanner(HOST, 1, 1) as plc:
        network.NOTIFIER_CYCLE = 0.05
        node = network.add_node(5, canopen.ObjectDictionary())
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        network.connect(interface="slcan", channel=station.endpoints["canopen"], sleep_after_open=0)
        node.sdo.upload(0x1008, 0)
        assert plc.open(multiplier=7) == 0
        for index in [0x1018, 0x6200]:
            with pytest.raises(canopen.SdoAbortedError):
                node.sdo.download(index, 1, b"\1")
        assert plc.close() == 0
        node.nmt.send_command(1)
        for value in range(1, 21):
            network.send_message(0x205, bytes([value]))
        eventually(lambda: station.outputs(2) == "14")
    expected = [
        "sends its boot-up message",
        "read object 0x1008:0",
        "write object 0x1018:1: refused, it is read-only (abort 0x06010002)",
        f"write object 0x6200:1: {NOT_OWNER} (abort 0x08000022)",
        "NMT start",
        "receives PDO 0x205",
    ]
    check(station, "canopen", expected)


def test_devicenet(start, check):
    station = start(f"{RACK}[devicenet]\nmac-id = 9")
    master = Master(station.endpoints["devicenet"], 9)
    with master.bus:
        master.connect()
        master.get(1, 1, 7)
        with pytest.raises(ErrorResponse):
            master.set(4, 150, 3, value=bytes(20))
        master.allocate(POLL)
        master.set_rate(2, 0)
        for value in range(20):
            master.poll(bytes([value]))
        master.poll(b"")
    expected = [
        "read attribute 7 of class 0x01, instance 1",
        "write attribute 3 of assembly 150: refused, the data is too long (status 0x15)",
        "receives outputs",
        "sends inputs for a poll",
        "receives no outputs: idle",
    ]
    check(station, "devicenet", expected)


def test_ethernet_ip(start, check):
    station = start(f"{RACK}[eip]")
    with scanner(HOST, 1, 2) as wrong:
        assert wrong.open() == 0x127
    with scanner(HOST, 1, 1) as plc:
        assert plc.open(rpi_ms=20, multiplier=7) == 0
        for value in ["01", "02", "03"]:
            plc.set_outputs(value)
            eventually(lambda value=value: station.outputs(2) == value)
        with CIPDriver(f"{HOST}/bp/0") as driver:
            routed = {"connected": False, "unconnected_send": True}
            assert driver.generic_message(Services.get_attribute_single, 0x71, 2, 1, **routed)
            assert not driver.generic_message(Services.set_attribute_single, 4, 2, 3, b"\1")
    opening = "open a class 1 connection with an RPI of"
    expected = [
        f"{opening} 10 ms: refused, the size of the outputs is wrong (status 0x01, 0x0127)",
        f"{opening} 20 ms",
        "sends cyclic data",
        "read attribute 1 of slot 2",
        f"write attribute 3 of assembly 2: {NOT_OWNER} (status 0x0C)",
    ]
    check(station, "eip", expected)
