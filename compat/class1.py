"""EtherNet/IP's I/O connections."""

import cip
import eip
from cip import IDENTITY, MANAGER, number, words
from eip_master import CYCLIC, MULTICAST, POINT_TO_POINT, VARIABLE, Client, Open
from pair import Pair, Twin
from stations import Station

OUTPUTS, INPUT_ONLY, LISTEN_ONLY = 2, 171, 172
RUN, IDLE = b"\1\0\0\0", bytes(4)
# A change goes out at once, and not by the clock.
NO_INHIBIT_TIME = b"\x43\0"


def path(point: int, inputs: int = 1) -> bytes:
    return NO_INHIBIT_TIME + bytes([0x20, 4, 0x24, 170, 0x2C, point, 0x2C, inputs])


def owner_of(bus: Twin) -> Open:
    inputs, outputs, input_header, output_header = (
        number(bus, MANAGER, 1, attribute) for attribute in (11, 12, 13, 14)
    )
    return Open(1, path(OUTPUTS), 2 + 4 * output_header + outputs, 2 + 4 * input_header + inputs)


def run(pair: Pair, station: Station) -> None:
    pair.start(*station.file(eip.TABLE))
    plc, other = (eip.register(pair.open(Client, it)) for it in ("127.0.0.1", "127.0.0.3"))
    for headers in (None, (1, 0)):
        if headers:
            pair.part = "other headers"
            for attribute, value in zip((13, 14), headers, strict=True):
                plc.set((MANAGER, 1, attribute), bytes([value]))
            eip.reset(pair, plc, b"")
            eip.reconnect(pair, other)
        owner = owner_of(plc)
        cip.set_fault_actions(pair, plc)
        pair.part = "open"
        if plc.open(owner).status:
            pair.expect(station.rack == "empty", True)
            return
        seeded(pair, plc, other, owner, has_header=not headers)
        if not headers:
            refusals(pair, plc, owner)
            listeners(pair, plc, other, owner)
    time_out(pair, plc, owner)


def seeded(pair: Pair, plc: Twin, other: Twin, owner: Open, has_header: bool) -> None:
    pair.part = "seeded"
    dice, sequence, count = pair.dice, 10, 0
    pair.look()
    for mishap in [None, *pair.mishaps()]:
        if mishap:
            pair.console.say(mishap)
        for _ in range(5 if mishap else 40):
            sequence, count = sequence + 2, count + (dice.random() < 0.8)
            header = dice.choice([RUN, RUN, RUN, IDLE]) if has_header else b""
            data = words(count) + header + dice.randbytes(owner.output_size - 2 - len(header))
            match dice.randrange(10):
                case 0 | 1 | 2:
                    pair.change_inputs()
                case 3:
                    plc.produce(
                        1,
                        *dice.choice([(5, data), (sequence, data[:-1]), (sequence, data + b"\0")]),
                    )
                case 4:
                    client = dice.choice([plc, other])
                    client.set((MANAGER, 1, 33), data[2 + len(header) :])
                    client.set((cip.SLOT, 1, 9), dice.randbytes(2))
                    cip.health(client)
                case _:
                    plc.produce(1, sequence, data)
            pair.look()
            plc.last_packet(1)
    other.request(cip.RESET, IDENTITY, 1, b"")
    other.open(owner._replace(serial=2))
    other.forward_close(1)
    plc.open(owner)
    plc.datagram(0x63, b"")
    plc.forward_close(1)
    pair.look()


def refusals(pair: Pair, plc: Twin, owner: Open) -> None:
    pair.part = "refusals"
    key = b"\x34\4" + b"".join(plc.get((IDENTITY, 1, it)).data for it in (1, 2, 3, 4))
    keys = [key, key[:2] + bytes(8), key[:8] + bytes([key[8] | 0x80, key[9]]), b"\x34\5" + key[2:]]
    keys += [key[:at] + bytes([key[at] ^ 0x40]) + key[at + 1 :] for at in (2, 4, 6, 8, 9)]
    ends = [
        "2004 24aa 2c02",
        "2004 2c02 2c01",
        "2004 24aa 2402 2401",
        "2005 24aa 2c02 2c01",
        "2004 24aa",
        "",
    ]
    ends += [
        "2004 24aa 2c02 2c01 8001 0000",
        "2004 24aa 2c02 2c01 8000",
        "2004 2401 2c02 2c01 8001 0000",
    ]
    changes = {
        "path": [
            *(start + owner.path for start in [*keys, b"\1\0", b"\1\1", b"\2\0", b"\xe0\0"]),
            path(3),
            path(OUTPUTS, 2),
            *map(bytes.fromhex, ends),
        ],
        "output_size": [0, owner.output_size - 4, owner.output_size + 1],
        "input_size": [0, owner.input_size + 4, owner.input_size + 1],
        "transport": [0, 2, 3, 0x21, 0x31, 0x81],
        "output_rpi": [0, 999, 10_000_001],
        "input_rpi": [0, 999, 10_000_001, 1_234_567],
        "output_flags": [0, MULTICAST, 0x6000, 0x8000 | POINT_TO_POINT, POINT_TO_POINT | VARIABLE],
        "input_flags": [0, 0x6000, POINT_TO_POINT | VARIABLE, POINT_TO_POINT | 0x0C00],
        "multiplier": [0, 8],
        "is_large": [True],
    }
    for field, values in changes.items():
        for value in values:
            plc.open(owner._replace(**{field: value}))
            plc.forward_close(1)
    pair.look()


def listeners(pair: Pair, plc: Twin, other: Twin, owner: Open) -> None:
    pair.part = "listeners"
    shared = owner._replace(transport=CYCLIC, input_rpi=5000, input_flags=MULTICAST)
    listener = shared._replace(serial=4, path=path(LISTEN_ONLY), output_size=2)
    reader = listener._replace(serial=5, path=path(INPUT_ONLY), input_flags=POINT_TO_POINT)
    other.open(listener)
    pair.expect(plc.open(shared).status, 0)
    for change in [
        {"input_rpi": 6000},
        {"transport": 0x11},
        {"input_flags": MULTICAST | VARIABLE},
        {"input_flags": MULTICAST | 0x0400},
        {"output_size": 3},
    ]:
        plc.open(listener._replace(**change))
    pair.expect((plc.open(listener).status, other.open(reader).status), (0, 0))
    other.produce(5, 1, words(1))
    for _ in range(3):
        pair.change_inputs()
        plc.wait_for_packet(4)
        other.wait_for_packet(5)
    for client, serial in [(plc, 1), (plc, 4), (other, 5)]:
        client.forward_close(serial)
        cip.health(client)
        pair.look()


def time_out(pair: Pair, plc: Twin, owner: Open) -> None:
    pair.part = "time-out"
    # Another connection keeps the session in use.
    plc.open(eip.TO_ROUTER)
    pair.expect(plc.open(owner._replace(output_rpi=2000, multiplier=0)).status, 0)
    plc.produce(1, 1, words(1) + pair.dice.randbytes(owner.output_size - 2))
    pair.console.wait_for_no_owner()
    pair.look()
    cip.health(plc)
    plc.forward_close(1)
    plc.open(owner)
    pair.look()
