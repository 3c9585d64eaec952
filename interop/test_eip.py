"""pycomm3, cpppo, ethernetip, eds-pie and tshark against the simulator."""

import logging
import socket
import struct
import subprocess
import sys

import pytest
from eds_pie.eds_pie import CIP_EDS
from pycomm3 import CIPDriver, Services
from pymodbus.client import ModbusTcpClient

from capture import capture
from eip_scanner import scanner
from simulator import FNBUS, PATIENCE, eventually

HOST = "127.0.0.2"
NAME = "NA9188_EtherNET/IP_Adapter"
# 12 bytes in and 8 out.
STATION = """model = "NA-9188"
slots = ["ST-121F", "ST-221F", "ST-3702", "ST-4112", "ST-5101"]
[modbus-tcp]
listen = "127.0.0.1:1502"
[eip]
"""
WAYS = {
    "unconnected": {"connected": False},
    "routed": {"connected": False, "unconnected_send": True},
    "class 3": {"connected": True},
}


def get(driver, *path, way="unconnected", data=b""):
    reply = driver.generic_message(Services.get_attribute_single, *path, data, **WAYS[way])
    assert reply, reply.error
    return reply.value


def put(driver, *path, data, way="unconnected"):
    return driver.generic_message(Services.set_attribute_single, *path, data, **WAYS[way]).error


@pytest.mark.parametrize("way", WAYS)
def test_pycomm3_reads_and_writes(start, way):
    station = start(STATION)
    identity = CIPDriver.list_identity(HOST)
    assert (identity["product_code"], identity["product_name"]) == (512, NAME)
    assert (identity["ip_address"], identity["product_type"]) == (HOST, "Communications Adapter")
    station.command("input 1 3412")
    with CIPDriver(f"{HOST}/bp/0" if way == "routed" else HOST) as driver:
        assert get(driver, 1, 1, 1, way=way) == (741).to_bytes(2, "little")
        assert get(driver, 4, 1, 3, way=way)[:2].hex() == "3412"
        assert put(driver, 4, 2, 3, data=bytes.fromhex("a55a230100000000"), way=way) is None
        assert (station.outputs(2), station.outputs(4)) == ("a55a", "23010000")
        assert "Insufficient" in put(driver, 4, 2, 3, data=b"\xff", way=way)
        assert put(driver, 0x71, 5, 11, data=bytes.fromhex("0800021122"), way=way) is None
        assert get(driver, 0x71, 5, 11, data=bytes.fromhex("080002"), way=way).hex() == "1122"


def test_a_broadcast_finds_every_station_on_the_host(start):
    start("slots = []\n[eip]")
    start('slots = []\n[eip]\nlisten = "127.0.0.3"')
    with socket.socket(type=socket.SOCK_DGRAM) as browser:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        browser.settimeout(PATIENCE)
        browser.sendto(b"\x63" + bytes(23), ("127.255.255.255", 44818))
        assert {browser.recvfrom(500)[1][0] for _ in range(2)} == {HOST, "127.0.0.3"}


def test_settings_and_a_reset_reach_the_state_file(start, tmp_path):
    station = start(STATION, "--state", tmp_path / "state")
    with CIPDriver(HOST) as driver:
        assert put(driver, 0x70, 1, 5, data=b"\0") is None
        assert put(driver, 0xF5, 1, 6, data=b"\4\0cell") is None
        assert driver.generic_message(Services.reset, 1, 1, request_data=b"\0", connected=False)
    station.kill()
    start(STATION, "--state", tmp_path / "state")
    with CIPDriver(HOST) as driver:
        assert (len(get(driver, 4, 1, 3)), get(driver, 0xF5, 1, 6)) == (14, b"\4\0cell")


@pytest.mark.parametrize("options", [["--simple"], ["--multiple"], []])
def test_cpppo_reads_and_writes(start, options):
    station = start(STATION)
    tags = ["@1/1/3", "@0x71/2/6=(USINT)165,90", "@0x70/1/12", "@0xF6/1"]
    command = [sys.executable, "-m", "cpppo.server.enip.get_attribute", "-a", HOST]
    result = subprocess.run(
        [*command, *tags, *options], capture_output=True, text=True, timeout=PATIENCE
    )
    values = [line.split(" == ")[1] for line in result.stdout.splitlines()]
    assert values[:3] == ["[0, 2]", "True", "[8, 0]"], result
    assert values[3].startswith("[100, 0, 0, 0, 15, 0, 0, 0, 2,")
    assert station.outputs(2) == "a55a"


@pytest.mark.parametrize("rpi_ms", [1, 10])
def test_a_scanner_runs_the_terminals(start, rpi_ms):
    station = start(STATION)
    with scanner(HOST, 12, 8) as plc, ModbusTcpClient("127.0.0.1", port=1502) as hmi:
        assert plc.open(rpi_ms, multiplier=7) == 0
        for value in ["a55a", "0180"]:
            plc.set_outputs(f"{value}ff0f")
            station.command(f"input 1 {value}")
            eventually(lambda value=value: plc.inputs()[:4] == station.outputs(2) == value)
        assert (station.outputs(4), station.command("status")["owner"]) == ("ff0f0000", "eip")
        assert hmi.write_register(0x800, 0xFFFF).isError()
        with scanner(HOST, 12, 8) as second:
            second.connection.conn_serial_num = 100
            assert second.open() == 0x0106
        assert station.outputs(2) == "0180"
        assert plc.close() == 0
        assert (station.outputs(2), station.command("status")["owner"]) == ("0000", None)


@pytest.mark.parametrize("address", [HOST, "127.0.0.1"])
@pytest.mark.parametrize("scanner_first", [False, True])
def test_a_scanner_on_the_same_pc_may_have_port_2222(start, tmp_path, address, scanner_first):
    """EIPScanner and eeip.py bind it on every address, with SO_REUSEADDR."""
    text = f'slots = ["ST-121F", "ST-221F"]\n[eip]\nlisten = "{address}"'
    station = None if scanner_first else start(text)
    with socket.socket(type=socket.SOCK_DGRAM) as io:
        io.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        io.settimeout(PATIENCE)
        io.bind(("0.0.0.0", 2222))
        station = station or start(text)
        command = [FNBUS, "run", tmp_path / "station.toml", "--console"]
        twin = subprocess.run(command, input="", capture_output=True, text=True, timeout=PATIENCE)
        assert twin.returncode != 0 and f"cannot listen on {address}:44818" in twin.stderr

        station.command("input 1 3412")
        request = "0a0e 00000000 01000077 0100 0100 01000000 07000000"
        request += "10270000 0848 10270000 0448 01 04 2004 2401 2c02 2c01"
        with CIPDriver(address) as driver:
            opened = driver.generic_message(
                0x54, 6, 1, b"", bytes.fromhex(request), connected=False
            )
        assert opened, opened.error
        packet = struct.pack("<3H4sI3HI", 2, 0x8002, 8, opened.value[:4], 1, 0xB1, 8, 1, 1)
        io.sendto(packet + b"\xa5\x5a", (address, 2222))
        eventually(lambda: station.outputs(2) == "a55a")
        inputs, sender = io.recvfrom(500)
        assert (inputs[20:].hex(), sender) == ("3412", (address, 2222))


def test_the_socket_of_a_scanner_that_times_out_is_closed(start):
    station = start(STATION)
    with scanner(HOST, 12, 8) as plc:
        plc.set_outputs("a55a")
        assert plc.open() == 0
        eventually(lambda: station.outputs(2) == "a55a")
        plc.connection.stopProduce()
        plc.connection.sock.settimeout(PATIENCE)
        assert plc.connection.sock.recv(1) == b""


def test_the_generic_model_shows_a_changed_rack_on_mod(start):
    station = start('slots = ["ST-121F"]\n[eip]')
    assert station.command("status")["leds"]["mod"] == "green"
    station.command("unplug 1")
    assert station.command("status")["leds"]["mod"] == "flashing-red"


def test_a_scanner_that_dies_leaves_the_fault_values(start):
    station = start(STATION)
    with CIPDriver(HOST) as driver:
        assert put(driver, 0x71, 2, 9, data=bytes.fromhex("00000f00")) is None
    for _ in range(2):
        with scanner(HOST, 12, 8) as plc:
            plc.set_outputs("a55a")
            assert plc.open() == 0
            eventually(lambda: station.outputs(2) == "a55a")
            assert station.command("status")["leds"]["net"] == "green"
        eventually(lambda: station.outputs(2) == "0f00")
        assert station.command("status")["leds"]["net"] == "flashing-red"


def test_a_cut_cable_leaves_the_fault_values_by_the_connections_own_time_out(start):
    station = start(STATION)
    with CIPDriver(HOST) as driver:
        assert put(driver, 0x71, 2, 9, data=bytes.fromhex("00000f00")) is None
    with scanner(HOST, 12, 8) as plc:
        plc.set_outputs("a55a")
        assert plc.open() == 0
        eventually(lambda: station.outputs(2) == "a55a")
        station.command("cut eip")
        station.command("input 1 3412")
        eventually(lambda: station.outputs(2) == "0f00")
        leds = station.command("status")["leds"]
        assert (leds["net"], leds["link"], plc.inputs()[:4]) == ("flashing-red", "off", "0000")
    station.command("mend eip")
    with scanner(HOST, 12, 8) as plc:
        plc.set_outputs("0180")
        assert plc.open() == 0
        eventually(lambda: (station.outputs(2), plc.inputs()[:4]) == ("0180", "3412"))


def test_the_eds_is_accepted_and_matches_the_station(start, tmp_path, caplog):
    start(STATION)
    command = [FNBUS, "eds", tmp_path / "station.toml", "--bus", "eip"]
    text = subprocess.run(command, capture_output=True, check=True, text=True).stdout

    def complaints(text):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            CIP_EDS(text)
        return caplog.messages

    assert complaints(text) == []
    assert complaints(text.replace("MajRev = 1", 'MajRev = "one"')) != []

    eds = CIP_EDS(text)
    entries = {
        name: [field.value for field in entry.fields]
        for section in ["Params", "Assembly", "Connection Manager"]
        for name, entry in eds.get_section(section).entries.items()
    }
    compared = []
    with CIPDriver(HOST) as driver:
        for name, fields in entries.items():
            if name.startswith("Param") and fields[2]:
                value = get(driver, *bytes.fromhex(fields[2])[1::2])
                assert value == int(fields[11]).to_bytes(int(fields[5]), "little"), name
            elif name.startswith("Assem"):
                value = get(driver, *bytes.fromhex(fields[1])[1::2])
                assert len(value) == int(fields[2]) == sum(map(int, fields[6::2])) / 8, name
            else:
                continue
            compared.append(name)
    assert len(compared) == 11
    owner = entries["Connection1"]
    with scanner(HOST, int(owner[6]), int(owner[3])) as plc:
        assert (owner[14], plc.open()) == ("20 04 24 AA 2C 02 2C 01", 0)


def test_tshark_decodes_a_whole_conversation(start, tmp_path):
    station = start(STATION)
    station.command("input 1 3412")
    with capture("lo", tmp_path / "eip.pcapng") as packets:
        CIPDriver.list_identity(HOST)
        with CIPDriver(HOST) as driver:
            for cip_class in [0x01, 0xF4, 0xF5, 0xF6]:
                assert driver.generic_message(Services.get_attributes_all, cip_class, 1)
        with scanner(HOST, 11, 8) as plc:
            assert plc.open() == 0x0128
        for multicast in [False, True]:
            with scanner(HOST, 12, 8) as plc:
                plc.set_outputs("a55a")
                assert plc.open(multicast=multicast) == 0
                eventually(lambda: station.outputs(2) == "a55a")
                assert plc.close() == 0
        CIPDriver.list_identity(HOST)
        eventually(lambda: len(packets.fields("enip.lir.name", "frame.number")) == 2)

    def ours(display_filter, *names):
        return packets.fields(f"ip.src == {HOST} && ({display_filter})", *names)

    assert (
        ours("(enip || cipio) && (_ws.malformed || _ws.expert.severity >= warning)", "ip.id") == []
    )
    identity = ours("enip.lir.name", "enip.lir.vendor", "enip.lir.prodcode", "enip.lir.name")
    assert identity == [("0x02e5", "512", NAME)] * 2
    assert ours("cip.id.product_name", "cip.id.product_name") == [(NAME,)]
    tcp_ip = ours("cip.tcpip.ip_addr", "cip.tcpip.ip_addr", "cip.tcpip.encap_inactivity")
    assert tcp_ip == [(HOST, "120")]
    assert ours("cip.elink.interface_speed", "cip.elink.interface_speed") == [("100",)]
    refusal = ours("cip.cm.ext_status", "cip.cm.ext_status", "cip.cm.ext128_size")
    # The first is pycomm3 asking for 4000 bytes, before it settles for 500.
    assert refusal == [("0x0127", ""), ("0x0128", "14")]
    opened = ours("cip.cm.toapi && enip.sinport", "cip.cm.toapi", "enip.sinport", "enip.sinaddr")
    assert opened == [("10000", "2222", "0.0.0.0"), ("10000", "2222,2222", "0.0.0.0,239.192.1.32")]
    for to in ["127.0.0.1", "239.192.1.32"]:
        names = ["enip.cpf.sai.seq", "udp.srcport", "ip.dsfield.dscp", "cipio.data"]
        inputs = ours(f"cipio && ip.dst == {to}", *names)
        assert inputs and [int(row[0]) for row in inputs] == list(range(1, len(inputs) + 1))
        assert {(*row[1:3], row[3][:4]) for row in inputs} == {("2222", "47", "3412")}


def test_tshark_reads_all_attributes_of_every_class(start, tmp_path):
    start(STATION)
    with capture("lo", tmp_path / "eip.pcapng") as packets:
        with CIPDriver(HOST) as driver:
            classes = get(driver, 2, 1, 1)[2::2]
            for cip_class in classes:
                path = bytes([cip_class]), b"\0"
                reply = driver.generic_message(Services.get_attributes_all, *path, connected=False)
                assert reply or (cip_class, reply.error) == (0x06, "Service not supported")
        replies = "cip.service == 0x81"
        eventually(lambda: len(packets.fields(replies, "frame.number")) == len(classes))

    assert packets.fields("cip && (_ws.malformed || _ws.expert.severity >= warning)", "ip.id") == []
    names = ["cip.class", "cip.class_revision", "cip.num_class_attr", "cip.num_inst_attr"]
    decoded = {int(row[0], 16): row[1:] for row in packets.fields(replies, *names) if row[1]}
    # It does not look into the assembly class or the vendor's.
    assert decoded == {
        0x01: ("1", "7", "107"),
        0x02: ("1", "7", "2"),
        0x48: ("1", "7", "8"),
        0xF4: ("1", "", ""),
        0xF5: ("4", "7", "13"),
        0xF6: ("2", "7", "3"),
    }
    assert packets.fields("cip.port.entry_port", "cip.port.entry_port") == [("1",)]
