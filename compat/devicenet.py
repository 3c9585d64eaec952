"""DeviceNet traffic."""

import cip
from cip import IDENTITY, MANAGER, RESET, number, words
from devicenet_master import DUPLICATE_CHECK, MASTER, POLL, UNCONNECTED, Master, group_2
from pair import Pair, Twin
from stations import Station

MAC_ID = 9
CONNECTION, RATE, QUICK_START = 5, 9, (3, 1, 101)
EXPLICIT, POLLED, STROBED, ON_CHANGE, CYCLIC, UNACKNOWLEDGED = 1, 2, 4, 0x10, 0x20, 0x40


def table(switches: int = MAC_ID) -> str:
    return f'[devicenet]\nport = "tcp:127.0.0.1:5002"\nmac-id = {switches}'


def connect(pair: Pair, bus: Twin) -> None:
    bus.wait_until_online()
    pair.expect(bus.allocate(EXPLICIT).status, 0)
    bus.get((CONNECTION, 1, RATE))
    bus.set((CONNECTION, 1, RATE), words(0))


def run(pair: Pair, station: Station) -> None:
    is_settable = station.output_mode == 1 and not station.has_configuration_port
    terminator = f"terminator = {str(station.input_mode == 2).lower()}"
    pair.start(*station.file(table(70 if is_settable else MAC_ID), terminator))
    mac_id = 63 if is_settable else MAC_ID
    bus = pair.open(Master, mac_id)
    connect(pair, bus)
    cip.traffic(pair, bus, station.thorough)
    allocation(pair, bus, mac_id, station.thorough)
    connections(pair, bus, mac_id)

    pair.part = "reset"
    has_quick_start = bus.set(QUICK_START, b"\1").status == 0
    for kind in (b"", b"\2") if has_quick_start else (b"\0",):
        bus.set((MANAGER, 1, 5), bytes([pair.dice.randrange(4)]))
        bus.set((MANAGER, 1, 7), bytes([1 << pair.dice.randrange(4), 0, 0, 0]))
        pair.expect(bus.request(RESET, IDENTITY, 1, kind).status, 0)
        connect(pair, bus)
        pair.look()
        if kind != b"\2":
            cip.sweep(pair, bus)
        bus.each("get", [(MANAGER, 1, 5), (MANAGER, 1, 7), (0x71, 1, 9), QUICK_START])

    pair.part = "MAC ID"
    bus.set((3, 1, 1), b"\x40")
    if bus.set((3, 1, 1), b"\x15").status == 0:
        bus.use(mac_id := 0x15)
        connect(pair, bus)
    if station.rack == "small":
        pair.part = "factory reset"
        bus.request(RESET, IDENTITY, 1, b"\1")
        bus.use(mac_id := 63 if is_settable else MAC_ID)
        connect(pair, bus)
        cip.sweep(pair, bus)
    pair.part = "duplicate"
    for first in (b"\0", b"\x80", b"\0"):
        bus.send(group_2(mac_id, DUPLICATE_CHECK), first + bytes(6))
        pair.look()


def allocation(pair: Pair, bus: Twin, mac_id: int, thorough: bool) -> None:
    pair.part = "allocation"
    for choice in range(0, 256, 2) if thorough else (0, 2, 8, 0x30, 0x40, 0x52, 0x80):
        bus.allocate(choice)
        bus.get((3, 1, 5))
        bus.release(choice)
    bus.allocate(EXPLICIT)
    bus.allocate(POLLED, MASTER + 1)
    bus.allocate(POLLED, 64)
    for body in ["0e010101", "4b0101", "4b030202", "4b0301", "4c0301"]:
        bus.explicit(bytes.fromhex(body), UNCONNECTED)
    for frame in ["", "02", "020e", "020e01", "028e010101", "82410e01", "82c000", "823f0e010101"]:
        bus.send(group_2(mac_id, 4), bytes.fromhex(frame))
    bus.send(group_2(mac_id + 1 & 63, 4), b"\2\x0e\1\1\1")
    bus.set((MANAGER, 1, 33), bytes(300))


def connections(pair: Pair, bus: Twin, mac_id: int) -> None:
    dice = pair.dice
    cip.set_fault_actions(pair, bus)
    size = number(bus, MANAGER, 1, 12)
    for choice in (POLLED | STROBED, POLLED | ON_CHANGE, ON_CHANGE | UNACKNOWLEDGED, CYCLIC):
        pair.part = f"connections {choice:#x}"
        bus.allocate(choice)
        bus.poll(dice.randbytes(size))
        # So that nothing is sent again by the clock.
        bus.set((0x2B, 1, 1), words(0xFFFF))
        bus.each("get", [(0x2B, 1, attribute) for attribute in range(1, 8)])
        for instance in (2, 3, 4):
            for attribute, value in [
                (12, bytes([dice.randrange(5)])),
                (17, words(0)),
                (RATE, words(65001)),
                (RATE, words(0)),
            ]:
                bus.set((CONNECTION, instance, attribute), value)
            bus.each("get", [(CONNECTION, instance, attribute) for attribute in range(1, 19)])
        bus.heard()
        for mishap in [None, *pair.mishaps()[: 4 * bool(choice & POLLED)]]:
            if mishap:
                pair.console.say(mishap)
            for _ in range(3 if mishap else 16):
                match dice.randrange(9):
                    case 0 | 1:
                        pair.change_inputs()
                    case 2:
                        bus.send(group_2(MASTER, 0), dice.randbytes(dice.choice([8, 8, 0, 3])))
                    case 3:
                        bus.poll(dice.randbytes(dice.choice([0, 0, size + 1])))
                    case 4:
                        bus.set((MANAGER, 1, 33), dice.randbytes(size))
                        cip.health(bus)
                    case _:
                        bus.poll(dice.randbytes(size))
                bus.send(group_2(mac_id, 2), b"")
                pair.look()
        bus.release(choice)
        bus.heard()
        pair.look()

    for action in (0, 1):
        pair.part = f"time-out {action}"
        bus.allocate(POLLED)
        bus.set((CONNECTION, 2, 12), bytes([action]))
        if bus.set((CONNECTION, 2, RATE), words(0)).status == 0 and size:
            bus.poll(dice.randbytes(size))
            pair.look()
            bus.set((CONNECTION, 2, RATE), words(8))
            bus.send(group_2(mac_id, POLL), b"")
            pair.console.wait_for_no_owner()
            pair.look()
            cip.health(bus)
            bus.get((CONNECTION, 2, 1))
            bus.poll(dice.randbytes(size))
        bus.release(POLLED)
        pair.look()
