"""A process model that is stepped at a fixed period."""

import threading
import time
from collections.abc import Callable


class Model:
    """Get one from `Plant.every`."""

    def __init__(self, period: float, step: Callable[[float], object]) -> None:
        if not period > 0:
            raise ValueError(f"the period must be above 0 seconds, not {period}")
        self._failure: BaseException | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(period, step), name="fnbus model", daemon=True
        )
        self._thread.start()

    def _run(self, period: float, step: Callable[[float], object]) -> None:
        due = time.monotonic()
        try:
            while not self._stopped.wait(due - time.monotonic()):
                step(period)
                due += period
        except BaseException as failure:
            self._failure = failure

    def check(self) -> None:
        """Raises what a step has raised, once. That step was the last."""
        # Clearing it unseen could drop one that the thread has just stored.
        if (failure := self._failure) is not None:
            self._failure = None
            raise failure

    def stop(self) -> None:
        """No step runs after this. It then does what `check` does."""
        self._stopped.set()
        if threading.current_thread() is not self._thread:
            self._thread.join()
        self.check()
