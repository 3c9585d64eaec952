"""The simulator's process, and the lines to and from its console."""

import contextlib
import json
import os
import queue
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Sequence
from typing import IO, Any, cast

from ._errors import Error, Timeout

Line = dict[str, Any]

# The seconds in which a simulator that works has answered, or ended.
PATIENCE = 30.0


class Console:
    """Any thread may ask. The simulator ends with its input, so also when Python is killed."""

    def __init__(self, command: Sequence[str]) -> None:
        self.events: deque[Line] = deque()
        # `None` is the end of the output.
        self._answers: queue.SimpleQueue[Line | None] = queue.SimpleQueue()
        # The first line comes unasked.
        self._owed = 1
        self._turn = threading.Lock()
        self._final_log: str | None = None
        self._log = tempfile.TemporaryFile()
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log
            )
        except OSError as error:
            self._log.close()
            raise Error(
                f"cannot run {command[0]}: {error.strerror}; "
                "put fnbus on the PATH, or its path in the variable FNBUS"
            ) from None
        self._input = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._sort, name="fnbus console", daemon=True).start()

    def _sort(self) -> None:
        try:
            with cast(IO[bytes], self._process.stdout) as output, contextlib.suppress(ValueError):
                for line in map(json.loads, output):
                    (self.events.append if "event" in line else self._answers.put)(line)
        finally:
            self._answers.put(None)

    def ask(self, command: str) -> Line:
        if "\n" in command:
            raise Error(f"a command is one line, which {command!r} is not")
        with self._turn:
            self.check()
            # If it has ended, the missing answer says why.
            with contextlib.suppress(BrokenPipeError):
                self._input.write(command.encode() + b"\n")
                self._input.flush()
            self._owed += 1
            answer = self.receive()
        if not answer.pop("ok"):
            raise Error(answer["error"])
        return answer

    def receive(self) -> Line:
        """The answer to the last command. Earlier ones, whose caller gave up, are dropped."""
        while True:
            try:
                answer = self._answers.get(timeout=PATIENCE)
            except queue.Empty:
                raise Timeout(f"the simulator has not answered for {PATIENCE:g} s") from None
            if answer is None:
                self._answers.put(None)
                raise Error(self._last_words())
            self._owed -= 1
            if self._owed == 0:
                return answer

    def check(self) -> None:
        """Raises if the simulator has ended."""
        if self._final_log is not None:
            raise Error("the plant is closed")
        if self._process.poll() is not None:
            raise Error(self._last_words())

    def _last_words(self) -> str:
        self._end()
        _, mark, message = f"\n{self.log()}".rpartition("\nfnbus: ")
        code = self._process.returncode
        return message.strip() if mark and code else f"the simulator has ended with code {code}"

    def log(self) -> str:
        if self._final_log is not None:
            return self._final_log
        # The position in the file is the simulator's too, and must not move.
        file = self._log.fileno()
        return os.pread(file, os.fstat(file).st_size, 0).decode(errors="replace")

    def _end(self) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._input.close()
        try:
            self._process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        # The end of its input is not enough while a forked child holds that too.
        self._process.terminate()
        self._end()
        self._final_log = self.log()
        self._log.close()
