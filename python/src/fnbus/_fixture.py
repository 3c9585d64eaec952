"""The pytest plug-in. pytest finds it by itself once the package is installed."""

import contextlib
from collections.abc import Callable, Iterator

import pytest

from ._plant import AnyPath, Plant


@pytest.fixture
def start_plant(request: pytest.FixtureRequest) -> Iterator[Callable[..., Plant]]:
    """Starts a `Plant`, whose files are relative to the test's, and closes it after the test.

    The report of a failed test shows the simulator's log.
    """
    with contextlib.ExitStack() as stack:

        def start(*files: AnyPath, **options: AnyPath) -> Plant:
            plant = Plant(*(request.path.parent / file for file in files), **options)
            stack.callback(lambda: print(plant.log, end=""))
            return stack.enter_context(plant)

        yield start
