"""A state file that the release wrote, with settings from every bus, opened by both simulators."""

import shutil

import canopen
import cip
import class1
import devicenet
import modbus
import together
from canopen import u8, u16, u32
from cip import MANAGER, SLOT, words
from modbus_master import pdu, write
from pair import Pair
from stations import Station
from together import Masters

UNIT, NODE, MAC_ID = 33, 0x22, 21

# In the mixed rack, slots 1, 3, 5 and 10 have outputs, and slot 4 is an RTD module.
TCP = {0x1020: [0], 0x1023: [0], 0x1024: [1], 0x1025: [700], 0x1114: [1], 0x2011: [0xA50F]}
RTU = {0x1020: [6000], 0x1023: [0], 0x1024: [2], 0x1025: [900], 0x1116: [0x0400, 0]}
CANOPEN = {
    (0x100C, 0): u16(500), (0x100D, 0): u8(3), (0x1016, 1): u32(0x7EEA60), (0x1029, 1): u8(2),
    (0x1401, 2): u8(1), (0x1801, 2): u8(2), (0x6002, 1): u8(0x05), (0x6424, 1): u32(1000),
    (0x4502, 10): b"\0\0\x34\x12",
}  # fmt: skip
REMAPPING = [
    (0x1800, 1, u32(0x80000185)), (0x1A00, 0, u8(0)), (0x1A00, 1, u32(0x60000208)),
    (0x1A00, 2, u32(0x64010110)), (0x1A00, 0, u8(2)), (0x1800, 1, u32(0x1F1)),
]  # fmt: skip
DEVICENET = {
    (3, 1, 3): b"\1",
    (3, 1, 100): b"\1",
    (3, 1, 2): b"\2",
    (MANAGER, 1, 6): b"\1",
    (SLOT, 4, 9): b"\1\1",
}
EIP = {
    (MANAGER, 1, 13): b"\1", (MANAGER, 1, 14): b"\0", (SLOT, 3, 9): b"\0\0\x23\x01\x56\x04",
    (0xF5, 1, 3): bytes(4), (0xF5, 1, 6): words(4) + b"mill", (0xF5, 1, 8): b"\5",
    (0xF5, 1, 13): words(3000), (0x48, 1, 5): b"\x2a",
}  # fmt: skip


def run(pair: Pair, station: Station) -> None:
    pair.part = "storing"
    # Those models have a fixed Modbus address, and a DIP switch for the MAC ID.
    unit, mac_id = (1, 63) if station.has_configuration_port else (UNIT, MAC_ID)
    store(pair, together.start(pair, station), unit, mac_id)
    released, today = (folder / "state" for folder in pair.folders)
    shutil.copyfile(released, today)

    pair.part = "reading back"
    masters = together.start(pair, station, unit, NODE, mac_id)
    read_back(pair, masters)
    modbus.sweep(pair, masters.tcp)
    canopen.sweep(masters.canopen)
    cip.sweep(pair, masters.devicenet)
    cip.sweep(pair, masters.eip)
    pair.part = "acting"
    act(pair, masters)

    # A record that is opened but then left out of the next save is lost all the same.
    pair.part = "after the next save"
    pair.expect(masters.eip.set((0x48, 1, 6), b"\x11").status, 0)
    pair.console.say("quit")
    pair.wait_for_exit()
    masters = together.start(pair, station, unit, NODE, mac_id)
    read_back(pair, masters)
    pair.expect(masters.eip.get((0x48, 1, 6)).data, b"\x11")


def store(pair: Pair, masters: Masters, unit: int, mac_id: int) -> None:
    tcp, rtu, node, slave, adapter = masters
    for bus, registers in [(tcp, TCP), (rtu, RTU)]:
        for address, values in registers.items():
            pair.expect(bus.ask(write(address, *values))[0], 16)
    if unit != 1:
        pair.expect(rtu.ask(write(modbus.ADDRESS, unit))[0], 16)
    for bus, attributes in [(slave, DEVICENET), (adapter, EIP)]:
        for path, value in attributes.items():
            pair.expect(bus.set(path, value).status, 0)
    slave.set(devicenet.QUICK_START, b"\1")
    pair.expect(node.write(0x4500, 2, u8(1)).status, 0)
    # This restarts the station, which brings in the image that CANopen's settings are saved for.
    if mac_id == MAC_ID:
        pair.expect(slave.set((3, 1, 1), bytes([mac_id])).status, 0)
    else:
        pair.expect(slave.request(cip.RESET, cip.IDENTITY, 1, b"").status, 0)
    slave.use(mac_id)
    slave.wait_until_online()
    node.heard()

    for write_ in [*REMAPPING, *((*entry, value) for entry, value in CANOPEN.items())]:
        pair.expect(node.write(*write_).status, 0)
    # Enough saves to fill a bank, so that the file has one that is out of date.
    for limit in range(40):
        node.write(0x6425, 1, u32(limit))
        pair.expect(node.write(0x1010, 1, b"save").status, 0)
    for request in (b"\4\1", bytes([0x11, NODE]), b"\x13\0\3"):
        node.lss(request)
    pair.expect(node.wait_for_lss(b"\x17")[:2], b"\x17\0")
    pair.console.say("quit")
    pair.wait_for_exit()


def read_back(pair: Pair, masters: Masters) -> None:
    tcp, rtu, node, slave, adapter = masters
    for bus, registers in [(tcp, TCP), (rtu, RTU)]:
        for address, values in registers.items():
            pair.expect(bus.ask(pdu(3, address, len(values)))[2:], write(address, *values)[6:])
    for bus, attributes in [(slave, DEVICENET), (adapter, EIP)]:
        for path, value in attributes.items():
            pair.expect(bus.get(path).data, value)
    others = {
        (0x1800, 1): u32(0x1F1),
        (0x1A00, 2): u32(0x64010110),
        (0x4500, 2): u8(1),
        (0x6425, 1): u32(39),
    }
    for entry, value in (CANOPEN | others).items():
        pair.expect(node.read(*entry).data, value)
    pair.expect('"faults":0' in pair.console.say("status"), True)


def act(pair: Pair, masters: Masters) -> None:
    tcp, _, node, slave, adapter = masters
    pair.console.each("say", ["set 4.0 100C", "input 2 09", "input 6 c33c"])
    # The status word comes first, and the RTD counts in Fahrenheit.
    pair.expect(tcp.ask(pdu(4, 0, 2))[2:], b"\0\0" + (2120).to_bytes(2))

    pair.expect("<1f1 " in node.nmt(canopen.START), True)
    node.send(0x200 + NODE, b"\xff" * 8)
    node.send(0x300 + NODE, b"\x11\1" * 4)
    for _ in range(2):
        pair.look()
        node.send(canopen.SYNC, b"")
    node.nmt(canopen.PRE_OPERATIONAL)
    fault_values = ['"output":"af"', '"output":"23015604"', '"output":"3412"']
    for slot, shown in zip((1, 3, 10), fault_values, strict=True):
        pair.expect(shown in pair.console.say(f"get {slot}"), True)

    size = cip.number(slave, MANAGER, 1, 12)
    slave.allocate(devicenet.POLLED)
    slave.set((devicenet.CONNECTION, 2, devicenet.RATE), words(0))
    slave.poll(pair.dice.randbytes(size))
    pair.look()
    slave.release(devicenet.POLLED)

    pair.expect(adapter.open(class1.owner_of(adapter)).status, 0)
    adapter.produce(1, 1, words(1) + pair.dice.randbytes(size))
    adapter.last_packet(1)
    pair.look()
    adapter.forward_close(1)
    pair.look()
