"""The released simulator and today's in lockstep: each request goes to both."""

import json
import random
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from corrections import Correction, explain
from simulator import PATIENCE, Simulator

# The protocols give a master a second between the parts of a transfer.
STALL = 0.9


class Failure(Exception):
    """Ends a scenario. Its text is the report."""


class Reply(NamedTuple):
    """What a request came to, with whatever else the wire had."""

    status: int
    data: bytes
    wire: str = ""

    def __str__(self) -> str:
        return f"status {self.status:02x} data {show(self.data)} {self.wire}".rstrip()


def show(value: object) -> str:
    match value:
        case bytes():
            return f"[{value.hex(' ')}]"
        case bool() | Reply():
            return str(value)
        case int():
            return f"{value:#x}"
        case list() | tuple():
            return " ".join(map(show, value))
        case _:
            return str(value)


class Console:
    name = "console"

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator

    def start(self) -> str:
        return self.simulator.greeting()

    def say(self, line: str) -> str:
        return self.say_each([line])[0]

    def say_each(self, lines: list[str]) -> list[str]:
        answers = self.simulator.console(*lines)
        for answer in answers:
            # The wording of errors is for people, and these LEDs show the last milliseconds.
            if answer.get("error"):
                answer["error"] = "..."
            leds = answer.get("leds", {})
            for led, rest, flash in [
                ("rxd", "off", "green"),
                ("txd", "off", "green"),
                ("link", "green", "flashing-green"),
            ]:
                if leds.get(led) == flash:
                    leds[led] = rest
        return [json.dumps(answer, separators=(",", ":"), sort_keys=True) for answer in answers]

    def wait_for_no_owner(self) -> None:
        self.simulator.wait_for(lambda status: status["owner"] is None)


class Twin:
    """A master for each simulator. A call goes to both, and returns the release's answer."""

    def __init__(self, pair: "Pair", masters: list[Any]) -> None:
        self.pair, self.masters, self.name = pair, masters, masters[0].name

    def __getattr__(self, method: str) -> Callable[..., Any]:
        def call(*arguments: object) -> object:
            request = f"{self.name} {method} {show(arguments)}".rstrip()
            was, now = self._both(request, method, arguments)
            self.pair.compare(request, was, now)
            return was

        return call

    def each(self, method: str, arguments: Iterable[Any]) -> list[Any]:
        """Like a call for each argument, but in batches, through the master's `METHOD_each`."""
        arguments, answers = list(arguments), []
        for start in range(0, len(arguments), 64):
            batch = arguments[start : start + 64]
            requests = [f"{self.name} {method} {show(argument)}" for argument in batch]
            was, now = self._both(f"{requests[0]}, and on", f"{method}_each", (batch,))
            for compared in zip(requests, was, now, strict=True):
                self.pair.compare(*compared)
            answers += was
        return answers

    def _both(self, request: str, method: str, arguments: tuple[Any, ...]) -> list[Any]:
        answers = []
        for master in self.masters:
            started = time.monotonic()
            try:
                answers.append(getattr(master, method)(*arguments))
            except (OSError, EOFError) as error:
                answers += [f"no answer: {error}", "not asked"]
                raise Failure(self.pair.report(request, *answers[:2])) from error
            if time.monotonic() - started > STALL and not method.startswith("wait"):
                self.pair.stalled = True
        return answers


class Pair:
    def __init__(
        self, programs: list[Path], folder: Path, seed: str, corrections: list[Correction]
    ) -> None:
        self.programs, self.folders = programs, [folder / "released", folder / "today"]
        self.dice, self.corrections = random.Random(seed), corrections
        self.simulators: list[Simulator] = []
        self.used: set[Correction] = set()
        self.recent: deque[str] = deque(maxlen=8)
        # What the scenario is at. It heads each request in reports and corrections.
        self.part = "start"
        self.count, self.stalled = 0, False
        for side in self.folders:
            side.mkdir()

    def start(self, station: str, slots: int) -> None:
        self.stop()
        for program, folder in zip(self.programs, self.folders, strict=True):
            self.simulators.append(Simulator(program, folder, station))
        self.console = self.open(Console)
        self.console.start()
        self.slots = range(1, slots + 1)
        held = map(json.loads, self.console.each("say", (f"get {slot}" for slot in self.slots)))
        sizes = {slot: (len(it["input"]) // 2, it["output"]) for slot, it in enumerate(held, 1)}
        self.input_bytes = {slot: size for slot, (size, _) in sizes.items() if size}
        self.output_slots = [slot for slot, (_, outputs) in sizes.items() if outputs]

    def stop(self) -> None:
        while self.simulators:
            self.simulators.pop().stop()

    def wait_for_exit(self) -> None:
        self.compare("exit code", *(it.process.wait(PATIENCE) for it in self.simulators))

    def open(self, master: Callable[..., Any], *arguments: object) -> Twin:
        return Twin(self, [master(simulator, *arguments) for simulator in self.simulators])

    def compare(self, request: str, was: object, now: object) -> None:
        self.count += 1
        if was != now:
            used = explain(self.corrections, f"{self.part}: {request}", show(was), show(now))
            if not used:
                raise Failure(self.report(request, was, now))
            self.used.update(used)
        if not request.startswith(("console say get", "console say status")):
            self.recent.append(request)

    def report(self, request: str, was: object, now: object) -> str:
        lines = [f"after     {earlier[:200]}" for earlier in self.recent]
        lines += [f"request   {self.part}: {request}", f"released  {show(was)}"]
        lines += [f"today     {show(now)}"]
        for simulator in self.simulators:
            if simulator.process.poll() is not None:
                lines.append(
                    f"{simulator.process.args[0]} ended:\n{simulator.log.read_text()[-2000:]}"
                )
        return "\n".join(lines)

    def expect(self, got: object, wanted: object) -> None:
        """Two equal refusals prove little, so this says where the traffic has to get through."""
        if got != wanted:
            raise Failure(self.report("(the last one)", got, f"the same, not {show(wanted)}"))

    def look(self) -> None:
        """Compares the terminals and the status."""
        self.console.each("say", [*(f"get {slot}" for slot in self.output_slots), "status"])

    def change_inputs(self) -> None:
        if self.input_bytes:
            slot, size = self.dice.choice(list(self.input_bytes.items()))
            self.console.say(f"input {slot} {self.dice.randbytes(size).hex()}")

    def mishaps(self) -> list[str]:
        """Console lines that harm the station, each followed by the one that mends it."""
        lines = ["field-power off", "field-power on"]
        for slot in self.dice.sample(self.slots, min(2, len(self.slots))):
            lines += [f"unplug {slot}", f"plug {slot}"]
        return lines

    def value(self, size: int) -> bytes:
        """Little-endian, and often small or at an edge, since most settings take only those."""
        edge = self.dice.choice([0, 1, 1, 2, 3, 4, 0x80, 0xFFF, 0x1000, -1])
        if self.dice.random() < 0.5:
            return self.dice.randbytes(size)
        return (edge % 256**size).to_bytes(size, "little")
