"""What the program prints, and its console."""

import csv
import json
import re
import subprocess
from itertools import zip_longest

import canopen
import devicenet
import eip
import modbus
from modbus_master import Tcp, pdu
from pair import Pair
from stations import Station

QUANTITIES = """1 on off 0 1234 -5 0x7fff 70000 open 12mA 2mA 0.5A 900uA 2.5V -7V 11V 40mV
    100C -300C 212F 120ohm 1kg""".split()
LINES = [
    "",
    "status",
    "STATUS",
    "status 1",
    "help",
    "get",
    "get 0",
    "get 33",
    "get x",
    "set 1 1",
    "set 1.99 1",
    "input 1",
    "input 1 0",
    "input 1 zz",
    "input 1 0102030405",
    "plug 1",
    "unplug 40",
    "field-power",
    "field-power 0",
]
MISTAKES = [
    'model = "NA-0000"',
    "input-mode = 4",
    "colour = 1",
    "[modbus-serial]\naddress = 248",
    "[modbus-serial]\nbaud = 1",
    "[canopen]\nnode-id = 0",
    "[devicenet]\nmac-id = 100",
    '[eip]\nlisten = "x"',
    "[modbus-tcp",
]


def pruned(old: object, new: object) -> object:
    """`new` without the keys that `old` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: pruned(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list):
        return [pruned(*both) for both in zip_longest(old, new)]
    return new


def without_additions(form: str, was: str, now: str) -> list[str]:
    """A map may gain keys, and columns after the last."""
    if form == "json":
        old = json.loads(was)
        return [
            json.dumps(it).replace("}, {", "},\n{") for it in (old, pruned(old, json.loads(now)))
        ]
    if form == "csv":
        width = was.partition("\n")[0].count(",") + 1
        sheets = (csv.reader(it.splitlines()) for it in (was, now))
        return ["".join(f"{row[:width]}\n" for row in sheet) for sheet in sheets]
    # The widths of a table are for people, and a note that only some rows need may go with them.
    texts = (
        re.sub(r"  A (channel that is in no|PDO that is off).*\n", "", it)
        for it in (was, without_column("PROFIBUS", now) if "PROFIBUS" not in was else now)
    )
    return [re.sub(" +", " ", it) for it in texts]


def without_column(heading: str, table: str) -> str:
    """Also without its note. It has to stand last but for the label."""
    start, kept = None, []
    for line in table.splitlines(keepends=True):
        if f" {heading} " in line:
            start = line.index(heading)
        if start is not None and re.match(r"channel|\d+\.\d", line):
            line = (line[:start] + re.sub(r"^\S+ *", "", line[start:])).rstrip() + "\n"
        if not line.startswith(f"{heading}:"):
            kept.append(line)
    return "".join(kept)


def run(pair: Pair, *arguments: str, station: str | None = None) -> str:
    """Compares the exit code and each line of standard output, and returns the release's."""
    results = []
    for program, folder in zip(pair.programs, pair.folders, strict=True):
        if station is not None:
            (folder / "described.toml").write_text(station)
        file = [] if station is None else ["described.toml"]
        results.append(
            subprocess.run([program, *arguments, *file], cwd=folder, capture_output=True)
        )
    request = " ".join(["fnbus", *arguments])
    was, now = results
    pair.compare(f"{request}: exit code", was.returncode, now.returncode)
    texts = [it.stdout.decode() for it in results]
    if arguments[0] == "map" and all(texts):
        texts = without_additions(arguments[-1], *texts)
    # A data sheet goes by section, so that an added line shifts nothing else.
    pieces = r"(?s)\[.*?(?=\n\[|\Z)|^[^\[]+" if arguments[0] == "eds" else r".*\n|.+"
    released, today = (re.findall(pieces, it) for it in texts)
    if arguments[0] == "eds":
        # An object that is new shows in the lists of objects.
        known = {it.partition("]")[0] for it in released}
        today = [it for it in today if it.partition("]")[0] in known]
    for old, new in zip_longest(released, today, fillvalue=""):
        pair.compare(
            f"{request}: {(old or new).strip().partition(chr(10))[0].strip()[:40]}", old, new
        )
    return was.stdout.decode()


def describe_file(pair: Pair, text: str | None) -> None:
    for form in ("table", "csv", "json"):
        run(pair, "map", "--format", form, station=text)
    for bus in ("canopen", "devicenet", "eip"):
        run(pair, "eds", "--bus", bus, station=text)


def describe(pair: Pair, station: Station) -> None:
    pair.part = "descriptions"
    tables = ["[modbus-serial]", "[modbus-tcp]", canopen.TABLE, devicenet.table(), eip.TABLE]
    describe_file(pair, station.file(*tables)[0])
    if station.rack == "too-large":
        return
    pair.part = "console"
    pair.start(*station.file(*tables))
    pair.console.each("say", LINES)
    for line in [*pair.mishaps(), "power-cycle"]:
        pair.console.each("say", [line, "status"])
    pair.console.say("quit")


def modules(pair: Pair) -> None:
    """Every module of the catalogue: its description, its registers and its signals."""
    pair.part = "modules"
    names = re.findall(r"^ST-\w+", run(pair, "modules"), re.MULTILINE)
    pair.expect(len(names) > 90, True)
    for name in [*names, "st2328", "1218", "ST-0000"]:
        run(pair, "modules", name)
    for start in range(0, len(names), 12):
        slots = names[start : start + 12]
        pair.part = f"{slots[0]} to {slots[-1]}"
        text = f"slots = {json.dumps(slots)}\n[modbus-tcp]\n[canopen]\n[devicenet]\n[eip]"
        describe_file(pair, text)
        pair.start(text, len(slots))
        bus = pair.open(Tcp)
        items = modbus.sweep(pair, bus)
        for slot in pair.input_bytes:
            channel = pair.dice.randrange(2)
            pair.console.each(
                "say",
                (
                    line
                    for it in QUANTITIES
                    for line in (f"set {slot}.{channel} {it}", f"get {slot}")
                ),
            )
        for address, words in items.items():
            if address >= 0x2000 and address % 0x20 in (0x0B, 0x11):
                bus.ask(pdu(16, address, words, data=modbus.register_data(pair, words)))
        pair.console.each("say", (f"get {slot}" for slot in pair.slots))


def files(pair: Pair) -> None:
    """The demo station, the examples, every key, and files that have to be refused."""
    pair.part = "demo"
    describe_file(pair, None)
    # A release's own files, which the later trees may have edited.
    sources = pair.programs[0].parents[1] / "tree"
    examples = [
        *sorted(sources.glob("stations/*")),
        *sorted(sources.glob("fuzz/seeds/station_file/*")),
    ]
    pair.expect(bool(examples), True)
    for file in examples:
        pair.part = file.name
        describe_file(pair, file.read_text())
    rack = 'slots = ["ST-1218"]\n'
    for pair.part in MISTAKES:
        run(pair, "map", station=rack + pair.part)
    pair.part = "arguments"
    for arguments in (
        ["map", "--format", "xml"],
        ["eds"],
        ["eds", "--bus", "modbus"],
        ["map", "missing.toml"],
    ):
        run(pair, *arguments)
