"""Requests with corrected answers. Each has its own scenario, since the two then drift apart."""

import canopen
import class1
import eip
from canopen import NODE, START, SYNC, u8, u32
from canopen_master import Master
from cip import GET, IDENTITY, message
from eip_master import Client
from pair import Pair, Twin
from stations import Station

STATION = Station("generic", "small")


def node(pair: Pair) -> Twin:
    pair.start(*STATION.file(canopen.TABLE))
    bus = pair.open(Master, NODE)
    bus.heard()
    return bus


def adapter(pair: Pair) -> Twin:
    pair.start(*STATION.file(eip.TABLE))
    return eip.register(pair.open(Client))


def acyclic_tpdo(pair: Pair) -> None:
    bus = node(pair)
    pair.expect(bus.write(0x1800, 2, u8(0)).status, 0)
    bus.nmt(START)
    bus.send(SYNC, b"")
    pair.part = "later"
    for _ in range(10):
        pair.change_inputs()
        bus.send(SYNC, b"")
        bus.send(SYNC, b"")


def rebooted_master(pair: Pair) -> None:
    bus = node(pair)
    pair.expect(bus.write(0x1016, 1, u32(0x7FFFFF)).status, 0)
    bus.nmt(START)
    bus.send(0x77F, b"\5")
    bus.send(0x77F, b"\0")


def configuration_instance(pair: Pair) -> None:
    bus = adapter(pair)
    bus.open(class1.owner_of(bus)._replace(path=bytes.fromhex("2004 2401 2c02 2c01")))


def keyed_request(pair: Pair) -> None:
    bus, request = adapter(pair), message(GET, (IDENTITY, 1, 2))
    for pair.part, device_type in [("right", 0x0C), ("wrong", 0x0D)]:
        key = bytes([0x34, 4, 0, 0, device_type, 0, 0, 0, 0, 0])
        bus.explicit(bytes([GET, request[1] + len(key) // 2]) + key + request[2:])


def unregister(pair: Pair) -> None:
    adapter(pair).encapsulated(0x66, b"", 1)


def time_to_live(pair: Pair) -> None:
    bus = adapter(pair)
    pair.expect(bus.set((eip.TCP_IP, 1, 8), b"\2").status, 0)
    bus.each("get", [(eip.TCP_IP, 1, 8), (eip.TCP_IP, 1, 1)])
    pair.part = "later"
    eip.reset(pair, bus, b"")
    bus.each("get", [(eip.TCP_IP, 1, 8), (eip.TCP_IP, 1, 1)])


SCENARIOS = {
    f"corrected/{play.__name__}": play
    for play in (
        acyclic_tpdo,
        rebooted_master,
        configuration_instance,
        keyed_request,
        unregister,
        time_to_live,
    )
}
