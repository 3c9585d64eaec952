"""The controller on a simulated tank. Run it with `pytest`."""

import threading
from collections.abc import Callable, Iterator

import pytest
from controller import control

import fnbus


class Tank:
    """The process. Its level is a share of full, and its rates are a second's."""

    def __init__(self, plant: fnbus.Plant) -> None:
        self.plant, self.station = plant, plant["tank"]
        self.level, self.inflow, self.outflow = 0.25, 0.4, 0.2
        self.is_wired = True

    def step(self, seconds: float) -> None:
        flow = self.inflow * self.station.is_on("Pump") - self.outflow
        self.level = min(max(self.level + flow * seconds, 0.0), 1.0)
        if self.is_wired:
            self.station.set("Level", 4 + 16 * self.level, "mA")
        else:
            self.station.set("Level", "open")

    def wait_for_pump(self, is_on: bool) -> None:
        what = "the pump to start" if is_on else "the pump to stop"
        self.plant.wait_until(lambda: self.station.is_on("Pump") == is_on, 10, what)


@pytest.fixture
def tank(start_plant: Callable[..., fnbus.Plant]) -> Iterator[Tank]:
    tank = Tank(start_plant("tank.toml"))
    tank.plant.every(0.01, tank.step)
    stop = threading.Event()
    controller = threading.Thread(target=control, args=(*tank.station.address("modbus-tcp"), stop))
    controller.start()
    yield tank
    stop.set()
    controller.join()


def test_the_level_is_kept(tank: Tank) -> None:
    tank.wait_for_pump(True)
    for _ in range(2):
        tank.wait_for_pump(False)
        assert 0.5 < tank.level < 0.8
        tank.wait_for_pump(True)
        assert 0.2 < tank.level < 0.5


def test_the_pump_stops_without_the_sensor_and_without_the_bus(tank: Tank) -> None:
    # With a leak that the pump cannot beat, the level is never a reason to stop.
    tank.outflow = 1.0
    tank.wait_for_pump(True)

    tank.is_wired = False
    tank.wait_for_pump(False)
    tank.is_wired = True
    tank.wait_for_pump(True)

    tank.station.cut("modbus-tcp")
    tank.wait_for_pump(False)
    tank.station.mend("modbus-tcp")
    tank.wait_for_pump(True)
