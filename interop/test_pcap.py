"""`--pcap`, as tshark reads it."""

import socket

import canopen
import pytest
from pycomm3 import CIPDriver, Services
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from capture import Capture
from devicenet_master import POLL, Master
from eip_scanner import scanner
from simulator import PATIENCE, eventually

# 5 bytes in and 5 out.
RACK = 'slots = ["ST-1218", "ST-2328", "ST-3702", "ST-4112"]\n'
TCP = '[modbus-tcp]\nlisten = "127.0.0.1:0"\n'
HOST = "127.0.0.2"
IN, OUT = "0x00000001", "0x00000002"
DIRECTION = "frame.packet_flags_direction"


@pytest.fixture
def record(start, tmp_path):
    def start_recording(tables, *options):
        file = tmp_path / "buses.pcapng"
        return start(RACK + tables, "--pcap", file), Capture(file, *options)

    return start_recording


def stop(station, capture):
    """Quits, and checks that Wireshark finds no fault in the file."""
    station.command("quit")
    assert station.process.wait(PATIENCE) == 0
    faults = "_ws.malformed || _ws.expert.severity == error || tcp.analysis.flags"
    assert capture.fields(faults, "frame.number", "_ws.expert.message") == []


def tcp_client(station):
    host, port = station.endpoints["modbus-tcp"].rsplit(":", 1)
    return ModbusTcpClient(host.strip("[]"), port=int(port), retries=0, timeout=PATIENCE)


def talk_modbus(station, client):
    """A read, two writes and a refusal. Returns what Wireshark should say of them."""
    station.command("input 1 5a")
    with client:
        assert client.read_input_registers(0, count=2, device_id=7).registers == [0x5A, 0]
        assert not client.write_registers(0x800, [0x1234, 5], device_id=7).isError()
        assert not client.write_register(0x801, 9, device_id=7).isError()
        assert client.read_holding_registers(0x7000, device_id=7).exception_code == 2
    return [
        (IN, "4", "0", "", ""),
        (OUT, "4", "", "90,0", ""),
        (IN, "16", "2048", "4660,5", ""),
        (OUT, "16", "2048", "", ""),
        (IN, "6", "2049", "", ""),
        (OUT, "6", "2049", "", ""),
        (IN, "3", "28672", "", ""),
        (OUT, "3", "", "", "2"),
    ]


def modbus(capture, display_filter="modbus"):
    names = ["func_code", "reference_num", "regval_uint16", "exception_code"]
    return capture.fields(display_filter, DIRECTION, *(f"modbus.{name}" for name in names))


@pytest.mark.parametrize(("listen", "layer"), [("127.0.0.1:0", "ip"), ("[::1]:0", "ipv6")])
def test_modbus_tcp_on_any_port(record, listen, layer):
    options = ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"]
    station, capture = record(f'[modbus-tcp]\nlisten = "{listen}"', *options)
    expected = talk_modbus(station, tcp_client(station))
    eventually(lambda: capture.fields("tcp.flags.fin == 1", DIRECTION) == [(IN,)])
    stop(station, capture)
    assert modbus(capture, f"mbtcp && {layer} && tcp.checksum.status == 1") == expected
    described = capture.fields("modbus", "frame.interface_name", "frame.interface_description")
    assert set(described) == {("modbus-tcp", station.endpoints["modbus-tcp"])}


@pytest.mark.parametrize("mode", ["rtu", "ascii"])
def test_modbus_on_a_serial_line(record, mode):
    table = f'[modbus-serial]\naddress = 7\nmode = "{mode}"\nframe-gap-ms = 200'
    station, capture = record(table, "-ombrtu.crc_verification:TRUE", "-ombrtu.tcp.port:5020")
    device = station.endpoints["modbus-serial"]
    client = ModbusSerialClient(device, framer=mode, baudrate=115200, retries=0, timeout=PATIENCE)
    expected = talk_modbus(station, client)
    spoilt = bytes.fromhex("07 04 0000 0002 FFFF") if mode == "rtu" else b":070400000002FF\r\n"
    with open(device, "wb", buffering=0) as line:
        line.write(spoilt)
        eventually(lambda: capture.fields("data", DIRECTION, "data.data") == [(IN, spoilt.hex())])
    stop(station, capture)
    assert modbus(capture, "mbrtu.unit_id == 7 && mbrtu.crc16.status == 1") == expected
    comment = ":070400000002F3" if mode == "ascii" else ""
    assert capture.fields("frame.number == 1", "frame.comment") == [(comment,)]


def test_canopen(record):
    station, capture = record("[canopen]\nnode-id = 5", "-d", "can.subdissector,canopen")
    with canopen.Network() as network:
        network.NOTIFIER_CYCLE = 0.05
        node = network.add_node(5, canopen.ObjectDictionary())
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        network.connect(interface="slcan", channel=station.endpoints["canopen"], sleep_after_open=0)
        assert len(node.sdo.upload(0x1000, 0)) == 4
        network.send_message(0x705, b"", remote=True)
        with pytest.raises(canopen.SdoAbortedError):
            node.sdo.upload(0x1234, 5)
    stop(station, capture)
    names = [DIRECTION, "canopen.sdo.main_idx", "canopen.sdo.abort_code"]
    assert capture.fields("canopen.sdo.cmd", *names) == [
        (IN, "0x1000", ""),
        (OUT, "0x1000", ""),
        (IN, "0x1234", ""),
        (OUT, "0x1234", "0x06020000"),
    ]
    names = [DIRECTION, "can.flags.rtr", "canopen.nmt_guard.state"]
    guarding = [(OUT, "0", "0x00"), (IN, "1", ""), (OUT, "0", "0x7f")]
    assert capture.fields("can.id == 0x705", *names) == guarding


def test_devicenet(record):
    station, capture = record("[devicenet]\nmac-id = 9", "-d", "can.subdissector,devicenet")
    station.command("input 1 5a")
    master = Master(station.endpoints["devicenet"], 9)
    with master.bus:
        master.connect()
        master.allocate(POLL)
        master.set_rate(2, 0)
        master.poll(bytes.fromhex("a501020304"))
    stop(station, capture)
    names = [DIRECTION, "devicenet.src_mac_id", "devicenet.dup_mac_id.serial_number"]
    assert capture.fields("devicenet.grp_msg2.id == 7", *names) == [(OUT, "9", "0x00000001")] * 2
    polls = "devicenet.grp_msg2.id == 5 || devicenet.grp_msg1.id == 15"
    expected = [(IN, "a501020304"), (OUT, "5a00000000")]
    assert capture.fields(polls, DIRECTION, "devicenet.data") == expected


def test_ethernet_ip_on_tcp_and_udp(record):
    station, capture = record("[eip]")
    station.command("input 1 5a")
    with socket.socket(type=socket.SOCK_DGRAM) as browser:
        browser.settimeout(PATIENCE)
        browser.sendto(b"\x63" + bytes(23), (HOST, 44818))
        browser.recv(500)
    with CIPDriver(HOST) as driver:
        assert not driver.generic_message(Services.get_attribute_single, 1, 1, 99, connected=False)
    with scanner(HOST, 5, 5) as plc:
        plc.set_outputs("a500000000")
        assert plc.open() == 0
        eventually(lambda: (station.outputs(2), plc.inputs()) == ("a5", "5a00000000"))
        assert plc.close() == 0
    stop(station, capture)
    assert capture.fields("udp && enip.lir.name", "ip.src", "enip.lir.name") == [
        (HOST, "fnbus adapter")
    ]
    replies = [("0x8e", "0x14"), ("0xd4", "0x00"), ("0xce", "0x00")]
    assert capture.fields("cip.genstat", "cip.service", "cip.genstat") == replies
    assert set(capture.fields("cipio.data", DIRECTION, "cipio.data")) == {
        (IN, "a500000000"),
        (OUT, "5a00000000"),
    }


def test_every_bus_is_an_interface_of_a_file_that_outlasts_a_kill(record):
    tables = f"{TCP}[modbus-serial]\naddress = 7\n[canopen]\n[devicenet]\n[eip]"
    station, capture = record(tables, "-ombrtu.tcp.port:5020")
    serial = ModbusSerialClient(station.endpoints["modbus-serial"], retries=0, timeout=PATIENCE)
    expected = talk_modbus(station, tcp_client(station)) + talk_modbus(station, serial)
    CIPDriver.list_identity(HOST)
    for bus in ["canopen", "devicenet"]:
        with open(station.endpoints[bus], "wb", buffering=0) as channel:
            channel.write(b"O\r")

    def interfaces():
        return set(capture.fields("frame", "frame.interface_name", "frame.interface_description"))

    eventually(lambda: interfaces() == set(station.endpoints.items()))
    station.kill()
    assert interfaces() == set(station.endpoints.items())
    assert modbus(capture) == expected
    functions = [row[:2] for row in expected]
    assert [row[:2] for row in modbus(Capture(capture.file))] == functions, "with no options"
