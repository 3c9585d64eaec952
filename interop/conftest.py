"""Fixtures that start stations and stop them again."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from simulator import Simulator


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Callable[..., Simulator]]:
    """Starts a station from the text of its file, with any further arguments."""
    started: list[Simulator] = []

    def start_station(text: str, *arguments: str | Path) -> Simulator:
        station_file = tmp_path / "station.toml"
        station_file.write_text(text)
        started.append(Simulator(station_file, *arguments))
        return started[-1]

    yield start_station
    for simulator in started:
        if simulator.process.returncode is None:
            simulator.kill()
