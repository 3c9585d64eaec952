"""Explicit CIP traffic, the same for DeviceNet and EtherNet/IP."""

import struct

from pair import Pair, Twin

GET_ALL, GET_LIST, SET_LIST, RESET, MULTIPLE, GET, SET = 1, 3, 4, 5, 0x0A, 0x0E, 0x10
IDENTITY, ROUTER, ASSEMBLY, MANAGER, SLOT = 1, 2, 4, 0x70, 0x71
NOT_THERE = (0x05, 0x16)

# The size of each attribute, by class, instance and attribute.
Attributes = dict[tuple[int, int, int], int]


def words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}H", *values)


def number(bus: Twin, *path: int) -> int:
    return int.from_bytes(bus.get(path).data, "little")


def sweep(pair: Pair, bus: Twin, thorough: bool = False) -> Attributes:
    def existing(paths: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
        replies = zip(paths, bus.each("get", paths), strict=True)
        return [path for path, reply in replies if reply.status not in NOT_THERE]

    classes = range(256) if thorough else [*range(9), 0x2B, 0x48, 0x70, 0x71, 0xF4, 0xF5, 0xF6]
    instances = (
        range(256) if thorough else [*range(max(6, len(pair.slots) + 2)), 100, 150, 170, 171, 172]
    )
    paths = []
    for class_id, _, _ in existing([(class_id, 0, 1) for class_id in classes]):
        for _, instance, _ in existing([(class_id, instance, 1) for instance in instances]):
            ids = [*range(19), 32, 33, *range(100, 109)] if instance else range(9)
            paths += [
                (class_id, instance, it)
                for it in (range(256) if thorough and instance < 2 else ids)
            ]
    replies = zip(paths, bus.each("get", paths), strict=True)
    return {path: len(reply.data) for path, reply in replies if reply.status != 0x14}


def services(bus: Twin, attributes: Attributes, thorough: bool) -> None:
    for target in dict.fromkeys(path[:2] for path in attributes if path[1] < 3 or path[0] != SLOT):
        ids = [path[2] for path in attributes if path[:2] == target]
        for service in range(0x80) if thorough else (GET_ALL, 2, 8, GET, SET, 0x4C):
            # The scripts have the resets and deletions.
            if service not in (RESET, 9):
                bus.request(service, *target, b"")
        for some in (ids[:3], ids[-2:] + [99], ids):
            bus.request(GET_LIST, *target, words(len(some), *some))
        bus.request(GET, *target, b"\1\0\0")
        bus.request(GET_LIST, *target, words(2, 1))
    for data in (b"\3", b"\0\0"):
        bus.request(RESET, IDENTITY, 1, data)


def is_scripted(path: tuple[int, int, int]) -> bool:
    """A chance value would start a timer or move the station, or is tried in `corrected`."""
    return path[0] in (5, 0x2B) or path in [(3, 1, 1), (3, 1, 101), (0xF5, 1, 8), (0xF5, 1, 13)]


def writes(pair: Pair, bus: Twin, attributes: Attributes) -> list[tuple[int, int, int]]:
    """Tries to set each attribute, and returns those that can be set."""
    settable = []
    for path, size in attributes.items():
        if is_scripted(path) or path[0] == SLOT and path[1] > 4 and path[2] not in (6, 7, 9, 11):
            continue
        if bus.set(path, pair.value(size)).status not in (0x08, 0x0E):
            settable.append(path)
            bus.set(path, bytes(size + 1))
            bus.set(path, bytes(size)[1:])
            bus.get(path)
    pair.look()
    return settable


def multiple(*requests: bytes) -> bytes:
    offsets = [2 + 2 * len(requests) + sum(map(len, requests[:at])) for at in range(len(requests))]
    return words(len(requests), *offsets) + b"".join(requests)


def message(service: int, path: tuple[int, ...], data: bytes = b"") -> bytes:
    segments = b"".join(
        bytes([kind, value]) if value < 256 else bytes([kind + 1, 0]) + words(value)
        for kind, value in zip((0x20, 0x24, 0x30), path, strict=False)
    )
    return bytes([service, len(segments) // 2]) + segments + data


def step(
    pair: Pair, bus: Twin, attributes: Attributes, settable: list[tuple[int, int, int]]
) -> None:
    dice = pair.dice
    path, other = dice.choice(settable), dice.choice(list(attributes))
    value, slot = pair.value(attributes[path]), dice.randrange(len(pair.slots) + 2)
    match dice.randrange(8):
        case 0:
            pair.change_inputs()
            bus.each("get", [(MANAGER, 1, 32), (SLOT, slot, 5), other])
        case 1:
            window = words(dice.randrange(8)) + bytes([length := dice.randrange(5)])
            bus.set((SLOT, slot, 11), window + dice.randbytes(length))
            bus.get_with((SLOT, slot, 11), window)
        case 2:
            bus.request(SET_LIST, *path[:2], words(1, path[2]) + value)
        case 3:
            parts = [message(SET, path, value), message(GET, path), message(GET, other)]
            bus.request(MULTIPLE, ROUTER, 1, multiple(*parts[: dice.randrange(4)]))
        case 4:
            bus.set((MANAGER, 1, 33), dice.randbytes(attributes[MANAGER, 1, 33]))
        case _:
            bus.set(path, value)
            bus.get(path)
    pair.look()


def traffic(pair: Pair, bus: Twin, thorough: bool) -> Attributes:
    pair.part = "objects"
    for _ in pair.slots:
        pair.change_inputs()
    attributes = sweep(pair, bus, thorough)
    pair.part = "services"
    services(bus, attributes, thorough)
    pair.part = "writes"
    settable = writes(pair, bus, attributes)
    pair.part = "seeded"
    for mishap in [None, *pair.mishaps()]:
        if mishap:
            pair.console.say(mishap)
            health(bus)
        for _ in range(8 if mishap else 70):
            step(pair, bus, attributes, settable)
    return attributes


def health(bus: Twin) -> None:
    bus.each("get", [(IDENTITY, 1, 5), (IDENTITY, 1, 8), (IDENTITY, 1, 100)])
    bus.each("get", [(MANAGER, 1, 8), (MANAGER, 1, 9), (MANAGER, 1, 10)])


def set_fault_actions(pair: Pair, bus: Twin) -> None:
    # With a changed mode, Identity says "configured" whether or not parameters count for that.
    bus.set((MANAGER, 1, 6), bytes([number(bus, MANAGER, 1, 6) ^ 1]))
    for slot in pair.output_slots:
        bus.set((SLOT, slot, 9), pair.dice.randbytes(number(bus, SLOT, slot, 8)))
