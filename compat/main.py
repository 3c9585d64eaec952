"""Compares two simulators. `cargo xtask compat` builds them and runs this."""

import argparse
import os
import re
import sys
import tempfile
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import canopen
import class1
import commands
import corrected
import corrections
import devicenet
import eip
import modbus
import state
import together
from corrections import Correction
from pair import Failure, Pair
from stations import MODELS, Station, stations

BUSES = {
    "devicenet": (devicenet.run, stations("NA-9112", "NA-9211", "NA-9212")),
    "rtu": (modbus.rtu, stations("NA-9173")),
    "ascii": (modbus.ascii, [it for it in stations() if not it.has_configuration_port]),
    "tcp": (modbus.tcp, stations("NA-9173")),
    "canopen": (canopen.run, stations("NA-9161")),
    "eip": (eip.run, stations("NA-9188")),
    "class1": (class1.run, stations("NA-9188")),
    "together": (together.run, [Station("generic", "mixed"), Station("NA-9188", "small")]),
    "commands": (commands.describe, [*stations(), Station("generic", "too-large")]),
    "state": (state.run, [Station(model, "mixed") for model in MODELS]),
}

SCENARIOS: dict[str, Callable[[Pair], None]] = {
    f"{bus}/{station}": partial(run, station=station)
    for bus, (run, some) in BUSES.items()
    for station in some
} | {
    "commands/modules": commands.modules,
    "commands/files": commands.files,
    **corrected.SCENARIOS,
}


class Outcome(NamedTuple):
    count: int
    used: set[Correction]
    failure: str | None


def play(
    options: argparse.Namespace, allowed: list[Correction], name: str, tries: int = 3
) -> Outcome:
    own = [entry for entry in allowed if re.fullmatch(entry.scenario, name)]
    with tempfile.TemporaryDirectory() as folder:
        pair = Pair([options.released, options.today], Path(folder), f"{options.seed} {name}", own)
        try:
            SCENARIOS[name](pair)
            failure = None
        except Failure as error:
            failure = str(error)
        except Exception:
            failure = pair.report("(the last one)", "?", "?") + "\n" + traceback.format_exc()
        finally:
            pair.stop()
    if failure and pair.stalled and tries > 1:
        print(f"{name}: the machine stalled for longer than a protocol waits; once more")
        return play(options, allowed, name, tries - 1)
    return Outcome(pair.count, pair.used, failure)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="its name in corrections.toml")
    parser.add_argument("released", type=Path)
    parser.add_argument("today", type=Path)
    parser.add_argument("only", nargs="*", help="traffic, or the start of a scenario's name")
    parser.add_argument("--seed", default=os.environ.get("FNBUS_SEED", "1"))
    options = parser.parse_args()
    os.environ["PATH"] += ":/usr/sbin:/sbin"

    names = []
    for start in options.only or ["traffic", "state"]:
        found = [
            name
            for name in SCENARIOS
            if f"{name}/".startswith(f"{start}/")
            or start == "traffic"
            and not name.startswith("state/")
        ]
        if not found:
            parser.error(f"no scenario is called {start}; there are {', '.join(BUSES)}")
        names += [name for name in found if name not in names]

    allowed = corrections.load(options.release)
    # Much of a scenario's time is spent waiting for a serial line or a timer.
    with ProcessPoolExecutor(4 * len(os.sched_getaffinity(0))) as pool:
        outcomes = dict(zip(names, pool.map(partial(play, options, allowed), names), strict=True))

    failed = {name: it.failure for name, it in outcomes.items() if it.failure}
    for name, failure in failed.items():
        print(f"\n{name} differs from {options.release}:\n{failure}")
    used = set().union(*(outcome.used for outcome in outcomes.values()))
    # An entry can be judged once every scenario that it names has run to its end.
    unjudged = SCENARIOS.keys() - (outcomes.keys() - failed.keys())
    stale = [
        entry
        for entry in allowed
        if entry not in used and not any(re.fullmatch(entry.scenario, name) for name in unjudged)
    ]
    for entry in stale:
        print(f"\nThis entry of corrections.toml matches nothing:\n{entry}")
    print(
        f"{options.release}: {sum(it.count for it in outcomes.values())} answers compared in"
        f" {len(names)} scenarios, {len(failed)} of which differ; {len(used)} corrections met"
    )
    if failed:
        print(f"Run one again with `cargo xtask compat {next(iter(failed))}`")
    return int(bool(failed or stale))


if __name__ == "__main__":
    sys.exit(main())
