"""Every bus on one station: each owns the outputs in turn, and the others try to write."""

from typing import NamedTuple

import canopen
import canopen_master
import cip
import class1
import devicenet
import devicenet_master
import eip
import eip_master
import modbus_master
from cip import MANAGER, SLOT, words
from modbus_master import pdu, write
from pair import Pair, Twin
from stations import Station


class Masters(NamedTuple):
    tcp: Twin
    rtu: Twin
    canopen: Twin
    devicenet: Twin
    eip: Twin


def start(
    pair: Pair, station: Station, unit: int = 1, node: int = canopen.NODE, mac_id: int = 63
) -> Masters:
    """Every address is left to the masters."""
    serial = "" if station.has_configuration_port else "address = 0\nwatchdog = true"
    switches = 63 if station.has_configuration_port else 70
    tables = ["[modbus-tcp]\nwatchdog = true", f"[modbus-serial]\n{serial}"]
    pair.start(*station.file(*tables, canopen.TABLE, devicenet.table(switches), eip.TABLE))
    masters = Masters(
        pair.open(modbus_master.Tcp),
        pair.open(modbus_master.Rtu, unit),
        pair.open(canopen_master.Master, node),
        pair.open(devicenet_master.Master, mac_id),
        eip.register(pair.open(eip_master.Client)),
    )
    masters.canopen.heard()
    devicenet.connect(pair, masters.devicenet)
    return masters


def run(pair: Pair, station: Station) -> None:
    masters = start(pair, station)
    tcp, rtu, node, slave, adapter = masters
    tcp.ask(write(0x1020, 0))
    rtu.ask(write(0x1020, 0))
    cip.set_fault_actions(pair, adapter)
    scanner, size = class1.owner_of(adapter), cip.number(adapter, MANAGER, 1, 12)

    def everyone_tries() -> None:
        slot = pair.output_slots[0]
        for bus in (tcp, rtu):
            bus.each(
                "ask",
                [
                    write(0x1FF1 + 0x20 * slot, pair.dice.randrange(65536)),
                    pdu(3, 0x0800, 2),
                    pdu(4, 0, 2),
                    write(0x1114, 1),
                ],
            )
        node.write(0x6207, 1, pair.value(1))
        node.write(0x6200, 1, pair.value(1))
        node.read(0x6200, 1)
        for bus in (slave, adapter):
            bus.set((SLOT, slot, 9), pair.value(2))
            bus.set((MANAGER, 1, 33), pair.dice.randbytes(size))
            cip.health(bus)
        pair.change_inputs()
        pair.look()
        node.heard()

    def claim(bus: Twin) -> None:
        outputs = pair.dice.randbytes(size)
        if bus is node:
            node.nmt(canopen.START)
            node.send(0x200 + canopen.NODE, pair.dice.randbytes(8))
        elif bus is slave:
            slave.allocate(devicenet.POLLED)
            slave.set((devicenet.CONNECTION, 2, devicenet.RATE), words(0))
            slave.poll(outputs)
        elif bus is adapter:
            if adapter.open(scanner).status == 0:
                adapter.produce(1, 1, words(1) + class1.RUN + outputs)
        else:
            bus.ask(pdu(16, 0x0800, 1, data=outputs[:2]))
        pair.look()

    def release(bus: Twin) -> None:
        if bus is node:
            node.nmt(canopen.PRE_OPERATIONAL)
        elif bus is slave:
            slave.release(devicenet.POLLED)
        elif bus is adapter:
            adapter.forward_close(1)
        elif bus is tcp:
            tcp.close()
            tcp.connect()
            tcp.ask(write(0x1020, 0))
        pair.look()

    # The serial line is last, since it holds the outputs for good.
    for owner in (node, slave, adapter, tcp, rtu):
        pair.part = f"{owner.name} owns"
        claim(owner)
        everyone_tries()
        for rival in masters:
            if rival is not owner:
                claim(rival)
                release(rival)
        release(owner)
        everyone_tries()
