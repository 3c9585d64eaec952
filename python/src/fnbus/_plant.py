"""A running simulator, with its stations."""

import contextlib
import os
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ._console import Console
from ._errors import Error, Timeout
from ._model import Model
from ._station import Station

AnyPath = str | os.PathLike[str]
T = TypeVar("T")

# The seconds between two looks at a condition.
_PAUSE = 0.002


class Plant:
    """Runs a station for each file. All are listening when the constructor returns.

    `state` and `pcap` are the simulator's flags. `program` is its path: by default the variable
    FNBUS, or else `fnbus` on the PATH.
    """

    def __init__(
        self,
        *files: AnyPath,
        state: AnyPath | None = None,
        pcap: AnyPath | None = None,
        program: AnyPath | None = None,
    ) -> None:
        if not files:
            raise Error("there is no station to start; name a station file")
        command = [os.fspath(program or os.environ.get("FNBUS") or "fnbus"), "run", "--console"]
        flags = {"state": state, "pcap": pcap}
        command += [f"--{flag}={os.fspath(path)}" for flag, path in flags.items() if path]
        self._console = Console([*command, "--", *(os.fspath(file) for file in files)])
        self._models: list[Model] = []
        self._is_watching = False
        self._close_console = weakref.finalize(self, self._console.close)
        try:
            first = self._console.receive()
        except BaseException:
            self._close_console()
            raise
        self._stations = first.get("stations", {Path(files[0]).stem: first})

    def __getitem__(self, name: str) -> Station:
        """The station whose file has this stem."""
        if name not in self._stations:
            raise Error(f"unknown station {name!r}; there are: {', '.join(self._stations)}")
        return Station(self._console, name, self._stations[name]["endpoints"], self)

    @property
    def stations(self) -> list[Station]:
        return [self[name] for name in self._stations]

    @property
    def log(self) -> str:
        """What the simulator has logged so far."""
        return self._console.log()

    def every(self, period: float, step: Callable[[float], object]) -> Model:
        """Calls `step(period)` on a thread every `period` seconds, until it is stopped or closed.

        Late steps are made up for, so the model's time keeps up with the clock. What a step raises
        comes out of `wait_until` or `close`.
        """
        self._models.append(Model(period, step))
        return self._models[-1]

    def wait_until(
        self, condition: Callable[[], T | None], timeout: float = 5.0, what: str = "the condition"
    ) -> T:
        """Returns the first true result of `condition`, or raises `Timeout` after so many seconds.

        A short pulse can fall between two calls; `watch` sees each one.
        """
        deadline = time.monotonic() + timeout
        while True:
            is_last = time.monotonic() >= deadline
            self._console.check()
            for model in self._models:
                model.check()
            if result := condition():
                return result
            if is_last:
                raise Timeout(f"waited {timeout:g} s for {what}")
            time.sleep(_PAUSE)

    def watch(self) -> None:
        """From now on, keeps each change of an output, an owner or a status for `take_events`."""
        self._console.ask("watch")
        self._is_watching = True

    def take_events(self) -> list[dict[str, Any]]:
        """The events since the last call, as the console words them."""
        if not self._is_watching:
            raise Error("no events are kept until `watch` is called")
        # An answer comes after all earlier events.
        self[next(iter(self._stations))].command("status")
        events = self._console.events
        return [events.popleft() for _ in range(len(events))]

    def close(self) -> None:
        """Stops the models, and then the simulator, which saves its settings."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._close_console)
            for model in self._models:
                stack.callback(model.stop)

    def __enter__(self) -> "Plant":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
