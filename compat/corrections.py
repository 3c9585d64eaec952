"""The differences that `corrections.toml` allows."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Correction:
    reason: str
    scenario: str
    request: str
    was: str
    now: str


def load(release: str) -> list[Correction]:
    """Those that the traffic meets."""
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text()).get("correction", [])
    entries = [entry for entry in listed if "scenario" in entry]
    return [Correction(**entry) for entry in entries if release in entry.pop("releases")]


def explain(corrections: list[Correction], request: str, was: str, now: str) -> list[Correction]:
    """The entries that together account for the whole difference, or none."""
    used = []
    for entry in corrections:
        old, new = re.search(entry.was, was), re.search(entry.now, now)
        if re.fullmatch(entry.request, request) and old and new and old[0] != new[0]:
            was, now = was[: old.start()] + was[old.end() :], now[: new.start()] + now[new.end() :]
            used.append(entry)
            if was == now:
                return used
    return []
