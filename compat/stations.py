"""The racks and models that each bus is tried with."""

import json
from typing import NamedTuple

MODELS = ["generic", "NA-9171", "NA-9173", "NA-9161", "NA-9112", "NA-9211", "NA-9212", "NA-9188"]

RACKS = {
    # Every kind of module, within the 32 bytes of the smallest model.
    "mixed": "2318 1214 4112 3702 2742 121F 7641 2414 5101 222F 3214 4522",
    "small": "1218 2328 3802 4212",
    "inputs": "1218 3524 1804",
    "outputs": "2324 4422 221F",
    "empty": "",
    "full": "3118 4114 5212 1224 2314 3708 4424 2852 " * 2
    + "122F 2748 3444 4622 5232 2524 1314 4491 " * 2,
    "too-large": "3118 " * 17 + "2318",
}

# These have too small an image for the full rack.
SMALL_MODELS = ["NA-9161", "NA-9211"]


class Station(NamedTuple):
    model: str
    rack: str
    input_mode: int = 2
    output_mode: int = 0
    # Sweep every address there is, and not only the neighbourhood of those in use.
    thorough: bool = False

    def __str__(self) -> str:
        return f"{self.model}/{self.rack}"

    @property
    def slots(self) -> list[str]:
        return [f"ST-{number}" for number in RACKS[self.rack].split()]

    @property
    def has_configuration_port(self) -> bool:
        return self.model in ("NA-9211", "NA-9212")

    def file(self, *tables: str) -> tuple[str, int]:
        """Its text, and the number of slots."""
        head = [f'model = "{self.model}"', f"slots = {json.dumps(self.slots)}"]
        head += [f"input-mode = {self.input_mode}", f"output-mode = {self.output_mode}"]
        return "\n".join([*head, "identity.serial = 0x12345678", *tables, ""]), len(self.slots)


def stations(*own_models: str) -> list[Station]:
    """Every model, every rack and every image mode; and more of the models made for this bus."""
    found = [
        Station(model, "mixed", (2 + number) % 4, number // 2 % 2, thorough=number == 0)
        for number, model in enumerate(MODELS)
    ]
    found += [
        Station("generic", rack, number % 4, number % 2)
        for number, rack in enumerate(RACKS)
        if rack not in ("mixed", "too-large")
    ]
    found += [Station(model, "small") for model in own_models]
    return found + [Station(model, "full") for model in own_models if model not in SMALL_MODELS]
