"""Modbus traffic."""

from modbus_master import Ascii, Rtu, Tcp, pdu, write
from pair import Pair, Twin
from stations import Station

WATCHDOG_TIME, RECOVERY, DELAY, PAUSE, ADDRESS = 0x1020, 0x1023, 0x1024, 0x1025, 0x1100
# A chance value in these would start a timer or move the station.
SCRIPTED = (WATCHDOG_TIME, DELAY, PAUSE, ADDRESS)
RESTART, FACTORY_RESET = pdu(8, 1, 0), pdu(8, 1, 0x55AA)


def has_watchdog(station: Station) -> bool:
    return station.input_mode % 2 == 1 and not station.has_configuration_port


def tcp(pair: Pair, station: Station) -> None:
    pair.start(*station.file(f"[modbus-tcp]\nwatchdog = {str(has_watchdog(station)).lower()}"))
    bus = pair.open(Tcp)
    bus.ask(write(WATCHDOG_TIME, 0))
    if station.thorough:
        pair.part = "every address"
        bus.each("ask", (pdu(3, address, 1) for address in range(0x10000)))
        for function in (1, 2, 4):
            bus.each("ask", (pdu(function, address, 1) for address in range(0, 0x10000, 0x40)))
    items = traffic(pair, bus, station, steps=250)

    pair.part = "framing"
    read = "0001 0000 0006 01 03 1000 0001"
    for data in [
        "0001 0001 0006 01 03 1000 0001",
        "0001 0000 0000",
        "0001 0000 0001 01",
        "0001 0000 00ff 01",
    ]:
        bus.last_words(bytes.fromhex(data + read))

    pair.part = "two clients"
    other = pair.open(Tcp)
    for _ in range(40):
        pair.dice.choice([bus, other]).ask(any_request(pair, items))
        pair.look()
    other.close()
    bus.close()
    pair.look()
    bus.connect()
    ending(pair, bus, station, items)


def rtu(pair: Pair, station: Station) -> None:
    serial(pair, station, Rtu, 'mode = "rtu"\nformat = "8E1"\nframe-gap-ms = 2')


def ascii(pair: Pair, station: Station) -> None:
    serial(pair, station, Ascii, 'mode = "ascii"\nformat = "7E1"')


def serial(pair: Pair, station: Station, master: type[Rtu | Ascii], keys: str) -> None:
    switches = 0 if station.output_mode else 7
    keys += f"\naddress = {switches}\nwatchdog = {str(has_watchdog(station)).lower()}"
    if station.has_configuration_port:
        switches, keys = 1, ""
    pair.start(*station.file(f"[modbus-serial]\n{keys}"))
    unit = switches or 1
    bus = pair.open(master, unit)
    bus.ask(write(WATCHDOG_TIME, 0))
    items = traffic(pair, bus, station, steps=120)

    pair.part = "framing"
    frame, read = master.frame, pdu(3, 0x1000, 1)
    spoilt = bytearray(frame(unit, pdu(6, 0x0800, 0x1111)))
    spoilt[-3] ^= 1
    for unanswered in [
        *(
            frame(0, request)
            for request in [
                pdu(5, 0x1000, 0xFF00),
                pdu(6, 0x0800, 0x5AA5),
                write(0x0800, 0x1234),
                pdu(15, 0x1001, 3, data=b"\5"),
                pdu(22, 0x0800, 0xF0F0, 0x0A0A),
                read,
                pdu(8, 0x0A, 0),
            ]
        ),
        frame(2, write(0x0800, 0xFFFF)) + frame(2, pdu(16, 0x0800, 1)),
        frame(2, read) + frame(2, b"\x83\x02"),
        *[bytes(spoilt)] * 3,
    ]:
        bus.ask_after(unanswered, pdu(4, 0x1119, 1))
        pair.look()
    counters(bus)

    pair.part = "address"
    for address in (0, 248, 33, unit):
        if bus.ask(write(ADDRESS, address))[0] == 16:
            bus.use(address)
        bus.ask(pdu(3, ADDRESS, 1))
    ending(pair, bus, station, items)


def traffic(pair: Pair, bus: Twin, station: Station, steps: int) -> dict[int, int]:
    pair.part = "map"
    for _ in pair.slots:
        pair.change_inputs()
    items = sweep(pair, bus)

    pair.part = "functions"
    bus.each("ask", (pdu(function, 0, 1) for function in range(128 if station.thorough else 25)))
    bus.each(
        "ask",
        (bytes([43, 14, code, item]) for code in range(6) for item in (0, 1, 2, 3, 4, 5, 6, 0x80)),
    )
    bus.each(
        "ask",
        [bytes([43, 13, 1, 0]), bytes([43, 14, 1]), pdu(8, 0), pdu(8, 0, 1, 2, 3), pdu(8, 1, 1)],
    )
    subs = [0, *range(2, 0x16), 0x63, 0x64, 0x65, 0x67, 0x100]
    bus.each("ask", (pdu(8, sub, data) for sub in subs for data in (0, 1)))
    for function, first, most in [(1, 0x1000, 2000), (2, 0, 2000), (3, 0x0800, 125), (4, 0, 125)]:
        bus.each(
            "ask",
            (
                pdu(function, first + at, count)
                for at in (0, 1, 7, 8, 125, 126)
                for count in (0, 2, 17, most, most + 1)
            ),
        )

    pair.part = "writes"
    for address, words in items.items():
        if address not in SCRIPTED and (station.thorough or address < 0x2040):
            bus.ask(pdu(16, address, words, data=register_data(pair, words)))
    pair.look()
    for address, value in [(DELAY, 3), (DELAY, 0), (PAUSE, 0), (PAUSE, 60000), (RECOVERY, 2)]:
        bus.each("ask", [pdu(6, address, value), pdu(3, address, 1)])

    pair.part = "seeded"
    for mishap in [None, *pair.mishaps()]:
        if mishap:
            pair.console.say(mishap)
            bus.each(
                "ask", (pdu(3, at, words) for at, words in [(0x1117, 2), (0x1118, 2), (0x1119, 1)])
            )
        for _ in range(steps // 12 if mishap else steps // 2):
            if pair.dice.random() < 0.2:
                pair.change_inputs()
            request = any_request(pair, items)
            bus.ask(request)
            if request[0] > 4:
                pair.look()
    counters(bus)
    return items


def sweep(pair: Pair, bus: Twin) -> dict[int, int]:
    """Reads every special register whole, and both images. Returns each item's words."""
    addresses = [*range(0x0FFF, 0x102A), *range(0x10FF, 0x1120)]
    addresses += range(0x2000, 0x2000 + 0x20 * len(pair.slots) + 2)
    replies = bus.each("ask", (pdu(3, address, 1) for address in addresses))
    # Halves the range that each item's length is in.
    ranges = {at: (1, 65) for at, reply in zip(addresses, replies, strict=True) if reply[0] == 3}
    while tries := {
        at: 2 if low == 1 else (low + high) // 2
        for at, (low, high) in ranges.items()
        if high - low > 1
    }:
        replies = bus.each("ask", (pdu(4, at, words) for at, words in tries.items()))
        for (at, words), reply in zip(tries.items(), replies, strict=True):
            ranges[at] = (words, ranges[at][1]) if reply[0] == 4 else (ranges[at][0], words)
    for function, first, size in [
        (4, 0, 0x1104),
        (3, 0x800, 0x1105),
        (2, 0, 0x1108),
        (1, 0x1000, 0x1109),
    ]:
        count = int.from_bytes(bus.ask(pdu(3, size, 1))[2:])
        bus.each("ask", [pdu(function, first, count), pdu(function, first + count, 1)])
    return {address: words for address, (words, _) in ranges.items()}


def counters(bus: Twin) -> None:
    bus.each("ask", (pdu(8, sub, 0) for sub in (0x0B, 0x0C, 0x0D, 0x0E, 0x0F, 0x64, 0x65)))


def register_data(pair: Pair, words: int) -> bytes:
    return b"".join(pair.value(2)[::-1] for _ in range(words))


def any_request(pair: Pair, items: dict[int, int]) -> bytes:
    dice = pair.dice
    at, count = dice.choice([0, 0, 1, 2, 3, dice.randrange(130)]), dice.choice([1, 1, 2, 3, 8])
    bit, bits = dice.randrange(16 * at + 16), dice.randrange(1, 20)
    item = dice.choice([address for address in items if address not in SCRIPTED])
    if pair.slots and dice.random() < 0.7:
        item = 0x1FE0 + 0x20 * dice.choice(pair.slots) + dice.choice([10, 11, 11, 17, 17, 19, 20])
    words = dice.choice([items.get(item, 1)] * 3 + [count])
    request = dice.choice(
        [
            pdu(1, 0x1000 + bit, bits),
            pdu(2, bit, bits),
            pdu(dice.choice([3, 4]), dice.choice([0, 0x800]) + at, count),
            pdu(3, item, words),
            pdu(5, 0x1000 + bit, dice.choice([0, 0xFF00, 0xFF00, 1])),
            pdu(6, dice.choice([0x800 + at, at, item])) + register_data(pair, 1),
            pdu(15, 0x1000 + bit, bits, data=dice.randbytes((bits + 7) // 8)),
            pdu(16, 0x800 + at, count, data=dice.randbytes(2 * count)),
            *[pdu(16, item, words, data=register_data(pair, words))] * 3,
            pdu(22, dice.choice([0x800 + at, 0x800, item])) + dice.randbytes(4),
            pdu(
                23,
                dice.choice([at, 0x800, item]),
                1,
                0x800 + at,
                count,
                data=dice.randbytes(2 * count),
            ),
            pdu(23, item, words, item, words, data=register_data(pair, words)),
            pdu(8, 0x66, dice.randrange(9)),
        ]
    )
    if dice.random() < 0.06:
        return dice.choice([request[:-1], request[:3], request + b"\x55"])
    return request


def restart(pair: Pair, bus: Twin, request: bytes | None) -> None:
    """By this request, or by cycling the power."""
    if request:
        pair.expect(bus.ask(request), request)
    else:
        pair.console.say("power-cycle")
    pair.look()
    if bus.name == Tcp.name:
        bus.connect()


def ending(pair: Pair, bus: Twin, station: Station, items: dict[int, int]) -> None:
    pair.part = "restart"
    for request in (RESTART, None):
        bus.each(
            "ask", [write(0x1114, pair.dice.randrange(4)), write(0x1115, pair.dice.randrange(2))]
        )
        bus.ask(write(0x1116, 1 << pair.dice.randrange(4), 0))
        restart(pair, bus, request)
        bus.each(
            "ask",
            (pdu(3, at, words) for at, words in items.items() if at < 0x2080 or at % 0x20 == 0x11),
        )
        for _ in range(15):
            bus.ask(any_request(pair, items))
            pair.look()

    pair.part = "factory reset"
    restart(pair, bus, FACTORY_RESET)
    bus.ask(write(WATCHDOG_TIME, 0))
    bus.each(
        "ask",
        (pdu(3, at, words) for at, words in items.items() if at < 0x2000 or at % 0x20 == 0x11),
    )

    if has_watchdog(station) and bus.ask(write(0x0800, 0))[0] == 16:
        pair.part = "watchdog"
        for slot in pair.output_slots:
            if words := items.get(address := 0x1FF1 + 0x20 * slot):
                bus.ask(pdu(16, address, words, data=pair.dice.randbytes(2 * words)))
        # Each request starts the time again, so there is one for each time-out.
        for recovery in (0, 1):
            for request in (pdu(3, 0x1022, 1), pdu(3, 0x1119, 1), write(0x0800, 0x0F0F)):
                bus.each(
                    "ask",
                    [write(RECOVERY, recovery), write(0x0800, 0xA55A), write(WATCHDOG_TIME, 1)],
                )
                pair.console.wait_for_no_owner()
                pair.look()
                bus.each("ask", [request, write(WATCHDOG_TIME, 0)])
