"""One station of a plant."""

from dataclasses import dataclass
from typing import Any, Literal

from ._console import Console
from ._errors import Error
from ._units import convert

Direction = Literal["in", "out"]


@dataclass(frozen=True)
class Reading:
    """What a channel holds."""

    count: int
    """As on the bus: 0 or 1 for a digital channel."""
    value: float | None
    """That of an analog channel, unless the count is an alarm or beyond its range."""
    unit: str | None


def _quoted(word: str) -> str:
    if not isinstance(word, str):
        raise TypeError(f'a channel is a string, such as "{word}"')
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'


class Station:
    """Get one from a `Plant`. A channel is a label, or SLOT.CHANNEL such as "1.0"."""

    def __init__(
        self, console: Console, name: str, endpoints: dict[str, str], plant: object
    ) -> None:
        self.name = name
        self.endpoints = endpoints
        """Where a master finds each bus: a path, or an address with its port."""
        self._console = console
        # A plant that nothing refers to is closed.
        self._plant = plant

    def address(self, bus: str) -> tuple[str, int]:
        """The host and the port of a bus on TCP, such as "modbus-tcp"."""
        host, _, port = self.endpoints.get(bus, "").rpartition(":")
        if not (host and port.isdigit()):
            raise Error(f"{self.name} has no {bus!r} on TCP; its endpoints are {self.endpoints}")
        return host.strip("[]"), int(port)

    def command(self, line: str) -> dict[str, Any]:
        """Gives any console command, such as "unplug 2" or "status", and returns the answer."""
        return self._console.ask(f"@{_quoted(self.name)} {line}")

    def set(self, channel: str, value: float | str, unit: str | None = None) -> None:
        """Sets an input to a bool, a count, a number in `unit`, or a word such as "open".

        The station has seen it on return.
        """
        if isinstance(value, float) and unit is None:
            raise Error(f"{value} is no count; give its unit, as in set({channel!r}, 12.0, 'mA')")
        if isinstance(value, bool):
            self.is_on(channel, "in")
        text = f"{value:f}" if isinstance(value, float) else str(value)
        self.command(f"set {_quoted(channel)} {_quoted(text + (unit or ''))}")

    def read(self, channel: str, direction: Direction | None = None) -> Reading:
        """The direction is needed only where an input and an output have the same name."""
        answer = self.command(f"read {_quoted(channel)} {direction or ''}")
        return Reading(answer["count"], answer.get("value"), answer.get("unit"))

    def is_on(self, channel: str, direction: Direction | None = None) -> bool:
        """A digital channel. It raises for any other, where a broken wire would count as on."""
        reading = self.read(channel, direction)
        if reading.unit is not None or reading.count not in (0, 1):
            raise Error(f"{channel} is not digital, so it is neither on nor off")
        return reading.count == 1

    def value(self, channel: str, unit: str, direction: Direction | None = None) -> float:
        """An analog channel in `unit`. It raises for one that has none, as with an open wire."""
        reading = self.read(channel, direction)
        if reading.unit is None:
            raise Error(f"{channel} has no unit; its count is {reading.count}")
        if reading.value is None:
            raise Error(f"{channel} is open or out of range; its count is {reading.count}")
        return convert(reading.value, reading.unit, unit)

    def cut(self, bus: str) -> None:
        """Pulls the cable of a bus, such as "modbus-tcp"."""
        self.command(f"cut {bus}")

    def mend(self, bus: str) -> None:
        self.command(f"mend {bus}")
