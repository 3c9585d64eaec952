"""CANopen traffic."""

import struct

from canopen_master import Master
from pair import Pair, Twin
from stations import Station

NODE = 5
TABLE = f'[canopen]\nport = "tcp:127.0.0.1:5001"\nnode-id = {NODE}'
START, STOP, PRE_OPERATIONAL, RESET_NODE, RESET_COMMUNICATION = 1, 2, 0x80, 0x81, 0x82
SYNC, INVALID, NO_OBJECT = 0x80, 1 << 31, 0x06020000
NEIGHBOURHOOD = [
    (0x1000, 0x1030),
    (0x1200, 0x1202),
    (0x1400, 0x1409),
    (0x1600, 0x1609),
    (0x1800, 0x1809),
    (0x1A00, 0x1A09),
    (0x2000, 0x2021),
    (0x2200, 0x2221),
    (0x3000, 0x3001),
    (0x3200, 0x3201),
    (0x4500, 0x4506),
    (0x6000, 0x6010),
    (0x6200, 0x6210),
    (0x6400, 0x6448),
]

# The size of each entry, by index and sub-index.
Entries = dict[tuple[int, int], int]


def u8(value: int) -> bytes:
    return bytes([value])


def u16(value: int) -> bytes:
    return value.to_bytes(2, "little")


def u32(value: int) -> bytes:
    return value.to_bytes(4, "little")


def number(bus: Twin, index: int, sub: int) -> int:
    return int.from_bytes(bus.read(index, sub).data, "little")


def is_timer(index: int, sub: int) -> bool:
    is_pdo = index >> 8 in (0x14, 0x18)
    return index in (0x1006, 0x1007, 0x100C, 0x1015, 0x1016, 0x1017) or is_pdo and sub in (3, 5)


def is_scripted(index: int, sub: int) -> bool:
    """A chance value would start a timer, or give a TPDO type 0, which `corrected` tries."""
    return is_timer(index, sub) or (index >> 8, sub) == (0x18, 2)


def run(pair: Pair, station: Station) -> None:
    pair.start(*station.file(TABLE, f"old-boot-up = {str(station.input_mode == 1).lower()}"))
    bus = pair.open(Master, NODE)
    bus.heard()
    pair.part = "dictionary"
    for _ in pair.slots:
        pair.change_inputs()
    entries = sweep(bus, station.thorough)
    transfers(pair, bus, entries)
    seeded(pair, bus, entries, remapping=False)
    seeded(pair, bus, entries, remapping=True)
    storage(pair, bus, entries)
    if station.rack in ("mixed", "small"):
        timers(pair, bus)
        lss(pair, bus)


def sweep(bus: Twin, thorough: bool = False) -> Entries:
    spans = [(0, 0x10000)] if thorough else NEIGHBOURHOOD
    indices = [index for span in spans for index in range(*span)]
    replies = bus.each("sdo", (struct.pack("<BHB", 0x40, index, 0) for index in indices))
    entries = {}
    for index, reply in zip(indices, replies, strict=True):
        if reply[0] == 0x80 and reply[4:] == u32(NO_OBJECT):
            continue
        # One past the last, and for a list all that it can have.
        last = 8 if index == 0x1003 or index >> 8 in (0x16, 0x1A) else reply[4] * (reply[0] == 0x4F)
        for sub in range(256 if thorough and index < 0x1030 else min(last + 2, 256)):
            reply = bus.read(index, sub)
            if reply.status != 0x06090011:
                entries[index, sub] = len(reply.data) or 4
    return entries


def transfers(pair: Pair, bus: Twin, entries: Entries) -> None:
    pair.part = "transfers"
    for index, sub in [(0x1008, 0), (0x1000, 0), (0x2000, 3), (0x4502, 3), (0x5000, 0)]:
        for size in (0, 1, 2, 127, 128):
            bus.read_block(index, sub, size)
    for command in range(0, 256, 4 if len(entries) % 2 else 7):
        # The abort ends whatever the first frame has begun.
        bus.send(0x600 + NODE, struct.pack("<BHBI", command, 0x1008, 0, 4), b"\x80" + bytes(7))
    bus.send(0x600 + NODE, b"\x40\x00\x10\x00", b"\x40", b"")
    bus.send(0x601 + NODE, b"\x40\x00\x10" + bytes(5))
    bus.send(0x600 + NODE, b"\x40\x08\x10" + bytes(5), b"\x70" + bytes(7))

    pair.part = "writes"
    for (index, sub), size in entries.items():
        if sub > 3 and not is_timer(index, sub):
            continue
        before = bus.read(index, sub).data
        value = b"\x05\xf0\x7f\x00"[:size] if is_timer(index, sub) else pair.value(size)
        bus.write(index, sub, value + b"\0")
        if not bus.write(index, sub, value).status:
            bus.read(index, sub)
            bus.write(index, sub, before)
    bus.heard()
    pair.look()


def remap(pair: Pair, bus: Twin, entries: Entries) -> None:
    dice = pair.dice
    sends, pdo = dice.random() < 0.5, dice.randrange(8)
    index = (0x1800 if sends else 0x1400) + pdo
    objects = (0x6000, 0x6401, 0x3000, 0x4500) if sends else (0x6200, 0x6411, 0x3200)
    choices = [(*it, 8 * size) for it, size in entries.items() if it[0] in objects and it[1]]
    choices += [(0x1001, 0, 8), (0x0005, 0, 8)]
    mapped = dice.choices(choices, k=dice.randrange(1, 5))
    identifier = (0x190 if sends else 0x210) + pdo
    bus.write(index, 1, u32(number(bus, index, 1) | INVALID))
    bus.write(index + 0x200, 0, u8(0))
    for sub, (target, target_sub, bits) in enumerate(mapped, 1):
        bits = dice.choice([bits, bits, bits, 1, 4])
        bus.write(index + 0x200, sub, u32(target << 16 | target_sub << 8 | bits))
    bus.write(index + 0x200, 0, u8(len(mapped)))
    bus.write(index, 2, u8(dice.choice([1 if sends else 0, 1, 2, 3, 241, 252, 253, 254, 255, 255])))
    bus.write(index, 1, u32(identifier | dice.choice([0, 0, 1 << 30])))


def seeded(pair: Pair, bus: Twin, entries: Entries, remapping: bool) -> None:
    pair.part = "seeded, remapped" if remapping else "seeded"
    dice = pair.dice
    free = [it for it in entries if not is_scripted(*it)]
    application = [it for it in free if it[0] >= 0x2000 and it[1]]
    for _ in range(10 * remapping):
        remap(pair, bus, entries)
    bus.nmt(START)
    for mishap in [None, *pair.mishaps()]:
        if mishap:
            pair.console.say(mishap)
            bus.heard()
            bus.read(0x4500, 1)
        for _ in range(8 if mishap else 70):
            index, sub = dice.choice(dice.choice([free, application, application]))
            value, pdo = pair.value(entries[index, sub]), dice.randrange(8 if remapping else 3)
            match dice.randrange(14):
                case 0 | 1 | 2:
                    pair.change_inputs()
                case 3 | 4 | 5:
                    bus.send(number(bus, 0x1400 + pdo, 1) & 0x7FF or 0x205, dice.randbytes(8))
                case 6 | 7:
                    bus.send(SYNC, b"")
                case 8:
                    bus.send_remote(
                        dice.choice([number(bus, 0x1800 + pdo, 1) & 0x7FF, 0x700 + NODE]), 1
                    )
                case 9 | 10:
                    dice.choice([bus.write, bus.write_segments])(index, sub, value)
                    bus.read(index, sub)
                case 11:
                    bus.write_block(index, sub, value, dice.choice([0, 0, 1]))
                case 12 if remapping:
                    remap(pair, bus, entries)
                case 12:
                    slot, window = dice.randrange(14), bytes([dice.randrange(6), 0, 2])
                    bus.write(0x2200, slot, window + dice.randbytes(2))
                    bus.write(0x4501, slot, window + b"\0")
                    bus.read(0x2000, slot)
                case 13:
                    bus.nmt(
                        dice.choice(
                            [
                                STOP,
                                PRE_OPERATIONAL,
                                0x55,
                                START if remapping else RESET_COMMUNICATION,
                            ]
                        )
                    )
                    pair.look()
                    bus.send(0, bytes([START, dice.choice([0, NODE])]))
            bus.heard()
            pair.look()


def storage(pair: Pair, bus: Twin, entries: Entries) -> None:
    def read_back() -> None:
        pair.look()
        for index, sub in entries:
            if sub < 3 and index not in (0x1027, 0x4503, 0x4504):
                bus.read(index, sub)

    pair.part = "storage"
    # The PDOs that are saved below have to fit the rack as it is after a reset.
    bus.write(0x4500, 2, u8(pair.dice.randrange(2)))
    bus.nmt(RESET_NODE)
    entries = sweep(bus)
    for _ in range(4):
        remap(pair, bus, entries)
    profile = [it for it in entries if it[0] >= 0x6000] or [(0x1029, 1)]
    for index, sub in pair.dice.choices(profile, k=20):
        bus.write(index, sub, pair.value(entries[index, sub]))
    bus.write(0x100D, 0, u8(3))
    for sub in (pair.dice.choice([2, 3]), 1):
        pair.expect(bus.write(0x1010, sub, b"save").status, 0)
    pair.console.say("power-cycle")
    bus.heard()
    read_back()
    bus.nmt(START)
    for sub, reset in [(2, RESET_COMMUNICATION), (3, RESET_NODE), (1, RESET_NODE)]:
        bus.write(0x1011, sub, b"load")
        bus.nmt(reset)
        bus.read(0x100D, 0)
    read_back()


def timers(pair: Pair, bus: Twin) -> None:
    """Each watch is started by one frame, so what follows does not depend on when."""
    emergency, rpdo = 0x80 + NODE, 0x200 + NODE
    for pair.part, writes, start in [
        ("heartbeat lost", [(0x1016, 1, u32(0x7F000A))], (0x77F, b"\5")),
        ("heartbeat lost, stop", [(0x1016, 1, u32(0x7F000A)), (0x1029, 1, u8(1))], (0x77F, b"\5")),
        ("SYNC lost", [(0x1006, 0, u32(10_000))], (SYNC, b"")),
        ("RPDO late", [(0x1400, 5, u16(10))], (rpdo, b"\x33" * 8)),
        ("RPDO short", [], (rpdo, b"")),
        ("SYNC too long", [], (SYNC, b"\1")),
    ]:
        bus.nmt(RESET_NODE)
        bus.write(0x6206, 1, u8(0x0F))
        bus.write(0x6207, 1, u8(0x05))
        bus.nmt(START)
        bus.send(rpdo, b"\xaa" * 8)
        for write in writes:
            pair.expect(bus.write(*write).status, 0)
        bus.wait_for(emergency, *start)
        bus.heard()
        pair.look()
        bus.read(0x1001, 0)
        bus.read(0x1003, 1)

    pair.part = "SYNC counter"
    bus.nmt(RESET_NODE)
    for write in [
        (0x1019, 0, u8(4)),
        (0x1800, 1, u32(INVALID | 0x180 + NODE)),
        (0x1800, 2, u8(2)),
        (0x1800, 6, u8(3)),
        (0x1800, 1, u32(0x180 + NODE)),
    ]:
        bus.write(*write)
    bus.nmt(START)
    for count in range(8):
        bus.send(SYNC, u8(count % 4 + 1))

    for pair.part, index, sub, identifier in [
        ("heartbeat", 0x1017, 0, 0x700),
        ("event timer", 0x1800, 5, 0x180),
    ]:
        bus.nmt(RESET_NODE)
        bus.nmt(START)
        bus.write(index, sub, u16(5))
        for _ in range(3):
            bus.wait_for(identifier + NODE)
        bus.write(index, sub, u16(0))
        bus.forget()


def lss(pair: Pair, bus: Twin) -> None:
    pair.part = "LSS"
    identity = [bus.read(0x1018, sub).data for sub in (1, 2, 3, 4)]
    for command, part in zip(range(0x46, 0x4C), (0, 1, 2, 2, 3, 3), strict=True):
        bus.lss(u8(command) + identity[part])
    for command, part in enumerate(identity, 0x40):
        bus.lss(u8(command) + part)
    pair.look()
    for request in [
        "5a",
        "5b",
        "5c",
        "5d",
        "5e",
        "4c",
        "1180",
        "1100",
        "130005",
        "130103",
        "130003",
        "99",
        "1122",
    ]:
        bus.lss(bytes.fromhex(request))
    bus.wait_for_lss(b"\x17")
    bus.lss(b"\4\0")
    bus.nmt(RESET_COMMUNICATION)
    bus.use(0x22)
    pair.console.say("power-cycle")
    bus.heard()
    bus.nmt(START)
    for request in ["0401", "11ff", "0400"]:
        bus.lss(bytes.fromhex(request))
    bus.nmt(RESET_COMMUNICATION)
    pair.look()
    bus.lss(b"\x4c")
    bus.lss(b"\x51\0\0\0\0\x80")
    for part, value in enumerate(identity):
        bus.lss(b"\x51" + value + bytes([0, part, (part + 1) % 4]))
    for request in ["1109", "0400"]:
        bus.lss(bytes.fromhex(request))
