"""Drives the fnbus simulator from a test.

with fnbus.Plant("tank.toml") as plant:
    tank = plant["tank"]
    tank.set("Level", 6, "mA")
    plant.wait_until(lambda: tank.is_on("Pump"))
"""

from ._errors import Error, Timeout
from ._model import Model
from ._plant import Plant
from ._station import Reading, Station

__all__ = ["Error", "Model", "Plant", "Reading", "Station", "Timeout"]
