"""python-canopen over slcan, from the generated EDS, and Lely's checker on that file."""

import os
import pty
import queue
import select
import subprocess
import sys
from pathlib import Path

import canopen
import pytest
from canopen.sdo import SdoAbortedError
from pymodbus.client import ModbusTcpClient

from simulator import FNBUS, PATIENCE, eventually

RACK = 'slots = ["ST-121F", "ST-221F", "ST-3702", "ST-4112", "ST-5101"]\n'


def write_eds(folder):
    eds = folder / "station.eds"
    command = [FNBUS, "eds", folder / "station.toml", "--bus", "canopen"]
    eds.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return eds


class Master:
    """A network with one node, and a queue for each identifier that a test waits on."""

    def __init__(self, station, eds, node_id):
        self.station, self.eds, self.network = station, eds, canopen.Network()
        self.network.NOTIFIER_CYCLE = 0.05
        self.node = self.add(node_id)
        self.states = self.watch(0x700 + node_id)
        endpoint = station.endpoints["canopen"]
        channel = endpoint if endpoint.startswith("/") else f"socket://{endpoint}"
        self.network.connect(interface="slcan", channel=channel, bitrate=125000, sleep_after_open=0)

    def add(self, node_id):
        node = self.network.add_node(node_id, str(self.eds))
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        return node

    def watch(self, can_id):
        frames = queue.Queue()
        self.network.subscribe(can_id, lambda _id, data, _time: frames.put(bytes(data)))
        return lambda: frames.get(timeout=PATIENCE)

    def start(self):
        self.node.nmt.state = "OPERATIONAL"
        eventually(lambda: self.station.command("status")["owner"] == "canopen")


@pytest.fixture
def boot(start, tmp_path):
    masters = []

    def boot_node(head="", table="node-id = 5", arguments=(), configured=True):
        station = start(f"{head}\n{RACK}[canopen]\n{table}\n", *arguments)
        masters.append(master := Master(station, write_eds(tmp_path), 5))
        assert not configured or master.states() == b"\0"
        return master

    yield boot_node
    for master in masters:
        master.network.disconnect()


@pytest.mark.parametrize("head", ["", 'model = "NA-9161"'])
def test_the_eds_passes_dcfchk_and_matches_the_node(boot, head):
    master = boot(head)
    dcfchk = Path(sys.executable).with_name("dcfchk")
    result = subprocess.run([dcfchk, "-n", "5", master.eds], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")

    compared = 0
    for item in master.node.object_dictionary.values():
        for entry in item.values() if hasattr(item, "subindices") else [item]:
            if entry.default is not None:
                data = master.node.sdo.upload(entry.index, entry.subindex)
                assert entry.decode_raw(data) == entry.default, entry.name
                compared += 1
    assert compared > 300

    error_value = master.node.sdo[0x6444][1]
    assert (error_value.od.min, error_value.od.max) == (0, 4095)
    error_value.raw = 4095
    with pytest.raises(SdoAbortedError, match="0x06090031"):
        error_value.raw = 4096


@pytest.mark.parametrize("port", ["pty", "tcp:127.0.0.1:0"])
def test_default_pdos_carry_the_io(boot, port):
    master = boot(table=f'node-id = 5\nport = "{port}"')
    node, station = master.node, master.station
    node.tpdo.read()
    node.rpdo.read()
    inputs = master.watch(node.tpdo[1].cob_id)
    master.start()
    assert inputs() == b"\0\0"
    station.command("input 1 3412")
    assert inputs() == b"\x34\x12"
    assert [variable.raw for variable in node.tpdo[1]] == [0x34, 0x12]

    node.rpdo[1][1].raw = 0x81
    node.rpdo[2][0].raw = 0x0234
    node.rpdo[1].transmit()
    node.rpdo[2].transmit()
    eventually(lambda: (station.outputs(2), station.outputs(4)) == ("0081", "34020000"))
    assert station.command("status")["leds"]["run"] == "green"


def test_remapping_and_sync(boot):
    master = boot()
    node, station = master.node, master.station
    node.tpdo.read()
    node.rpdo.read()
    tpdo, rpdo = node.tpdo[5], node.rpdo[1]
    tpdo.clear()
    tpdo.add_variable(0x6000, 1, 3)
    tpdo.add_variable(0x6000, 2, 5)
    tpdo.add_variable(0x6401, 2)
    tpdo.cob_id, tpdo.trans_type, tpdo.enabled = 0x1F0, 2, True
    rpdo.clear()
    rpdo.add_variable(0x3200, 2)
    rpdo.trans_type = 1
    node.tpdo.save()
    node.rpdo.save()
    station.command("input 1 fd03")
    station.command("set 3.1 -1C")
    frames = master.watch(0x1F0)
    master.start()

    rpdo[0].raw = 0x5A
    rpdo.transmit()
    assert (node.sdo[0x3200][2].raw, station.outputs(5)) == (0, "0000")
    master.network.sync.transmit()
    master.network.sync.transmit()
    assert (frames(), station.outputs(5)) == (bytes.fromhex("1d f6ff"), "005a")


def arm_outputs(master):
    master.node.sdo[0x6206][1].raw = 0x0F
    master.node.sdo[0x6207][1].raw = 0x01
    master.node.sdo[0x6444][2].raw = 1000
    master.start()
    master.node.sdo[0x6200][1].raw = 0xAA
    assert master.station.outputs(2) == "aa00"


def expect_error_values(master):
    eventually(lambda: [emcy.code for emcy in master.node.emcy.active] == [0x8130])
    assert (master.station.outputs(2), master.station.outputs(4)) == ("a100", "0000e803")
    status = master.station.command("status")
    assert (status["owner"], status["leds"]["err"]) == (None, "2-flash-red")


def test_losing_the_masters_heartbeat_brings_the_error_values(boot):
    master = boot()
    master.node.sdo[0x1017].raw = 50
    assert master.states() == b"\x7f"
    arm_outputs(master)
    master.node.sdo[0x1016][1].raw = 1 << 16 | 200
    master.network.send_message(0x701, [5])
    expect_error_values(master)
    eventually(lambda: master.node.nmt.state == "PRE-OPERATIONAL")


def test_guarding(boot):
    master = boot()
    arm_outputs(master)
    master.node.nmt.start_node_guarding(0.02)
    assert [master.states() for _ in range(4)] == [b"\x05", b"\x85"] * 2
    master.node.sdo[0x100C].raw = 100
    master.node.sdo[0x100D].raw = 5
    master.network.send_message(0x705, [], remote=True)
    master.node.nmt.stop_node_guarding()
    expect_error_values(master)


def test_a_pulled_module_and_field_power_are_emergencies(boot):
    master = boot()
    master.station.command("unplug 3")
    master.station.command("field-power off")
    eventually(lambda: [emcy.code for emcy in master.node.emcy.log] == [0x7000, 0x3320])
    assert master.node.sdo[0x4500][1].raw == 0x80000302


def test_save_power_cycle_and_restore(boot, tmp_path):
    arguments = ("--state", tmp_path / "state")
    master = boot(table='node-id = 5\nbit-rate = "auto"', arguments=arguments)
    master.node.sdo[0x100C].raw = 250
    master.node.sdo[0x6207][2].raw = 0x80
    master.node.store()
    master.node.sdo[0x100D].raw = 3
    master.station.command("power-cycle")
    assert master.states() == b"\0"
    assert (master.node.sdo[0x100C].raw, master.node.sdo[0x100D].raw) == (250, 0)
    master.network.disconnect()
    master.station.kill()

    master = boot(arguments=arguments)
    assert master.node.sdo[0x4502][2].raw == bytes.fromhex("00000080")
    master.node.restore()
    master.node.nmt.state = "RESET"
    assert master.states() == b"\0"
    assert (master.node.sdo[0x100C].raw, master.node.sdo[0x6207][2].raw) == (0, 0)


def test_block_and_segmented_transfers(boot):
    sdo = boot().node.sdo
    write = bytes([16, 0, 8, *range(1, 9)])
    with sdo.open(0x2200, 5, "wb", size=len(write), block_transfer=True) as stream:
        stream.write(write)
    with sdo.open(0x2000, 5, "rb", block_transfer=True) as stream:
        assert stream.read() == bytes(16) + write[3:]
    sdo.download(0x2200, 5, bytes([20, 0, 4, 9, 9, 9, 9]))
    assert sdo.upload(0x2000, 5)[16:] == bytes([1, 2, 3, 4, 9, 9, 9, 9])
    assert sdo.upload(0x4502, 1) == b""
    with pytest.raises(SdoAbortedError) as abort:
        sdo.download(0x1008, 0, b"something else")
    assert abort.value.code == 0x06010002


def test_lss_finds_and_numbers_a_node(boot):
    identity = "identity = { vendor-id = 0x21, product-code = 0x100, serial = 0x80000003 }"
    master = boot(identity, "node-id = 255", configured=False)
    lss = master.network.lss
    # Each bit that is set costs the scan one time-out.
    lss.RESPONSE_TIMEOUT = 0.5
    assert lss.fast_scan() == (True, [0x21, 0x100, 0x10001, 0x80000003])
    lss.RESPONSE_TIMEOUT = PATIENCE
    lss.configure_node_id(9)
    lss.configure_bit_timing(2)
    lss.store_configuration()
    states = master.watch(0x709)
    lss.send_switch_state_global(lss.WAITING_STATE)
    assert states() == b"\0"
    master.station.command("power-cycle")
    assert states() == b"\0"
    assert master.add(9).sdo[0x1800][1].raw == 0x189
    assert lss.send_switch_state_selective(0x21, 0x100, 0x10001, 0x80000003)
    assert lss.inquire_node_id() == 9


def test_modbus_and_canopen_share_the_station(boot):
    master = boot(table='node-id = 5\n[modbus-tcp]\nlisten = "127.0.0.1:0"\nwatchdog = true')
    host, port = master.station.endpoints["modbus-tcp"].split(":")
    with ModbusTcpClient(host, port=int(port), retries=0) as modbus:
        arm_outputs(master)
        assert modbus.write_register(0x0800, 1).exception_code == 6
        assert modbus.read_holding_registers(0x0800).registers == [0x00AA]
        master.node.nmt.state = "PRE-OPERATIONAL"
        eventually(lambda: master.station.outputs(2) == "a100")
        assert not modbus.write_register(0x0800, 1).isError()
        with pytest.raises(SdoAbortedError) as abort:
            master.node.sdo[0x6200][1].raw = 0xFF
        assert (abort.value.code, master.station.outputs(2)) == (0x08000022, "0100")


def test_as_the_host_of_an_slcan_adapter_it_finds_the_bit_rate(start):
    adapter, device = pty.openpty()
    table = f'port = "slcan:{os.ttyname(device)}"\nnode-id = 5\nbit-rate = "auto"'
    start(f"{RACK}[canopen]\n{table}\n")

    def expect(text):
        heard = b""
        while not heard.endswith(text):
            assert select.select([adapter], [], [], PATIENCE)[0], heard
            assert len(heard := heard + os.read(adapter, 1)) < 1000
        return heard

    assert b"O" not in expect(b"S8\rL\rC\rS7\rL\r")
    os.write(adapter, b"\r\x07t70110512AB\r")
    expect(b"\rO\rt705100\r")
    os.write(adapter, b"z\rt60584018100100000000\r")
    expect(b"t58584318100100000000\r")
    os.close(adapter)
    os.close(device)
