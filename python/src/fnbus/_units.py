"""The units that the console takes."""

from ._errors import Error

# The base unit, and how a value becomes one in that: times the first number, plus the second.
_UNITS = {
    "a": ("a", 1.0, 0.0),
    "ma": ("a", 1e-3, 0.0),
    "ua": ("a", 1e-6, 0.0),
    "v": ("v", 1.0, 0.0),
    "mv": ("v", 1e-3, 0.0),
    "uv": ("v", 1e-6, 0.0),
    "c": ("c", 1.0, 0.0),
    "f": ("c", 1 / 1.8, -32 / 1.8),
    "ohm": ("ohm", 1.0, 0.0),
}


def _look_up(unit: str) -> tuple[str, float, float]:
    name = unit.lower().removeprefix("°").replace("µ", "u").replace("ω", "ohm")
    if name not in _UNITS:
        raise Error(f"unknown unit {unit!r}; there are A, mA, uA, V, mV, uV, C, F and ohm")
    return _UNITS[name]


def convert(value: float, unit: str, wanted: str) -> float:
    base, factor, offset = _look_up(unit)
    wanted_base, wanted_factor, wanted_offset = _look_up(wanted)
    if base != wanted_base:
        raise Error(f"the channel is in {unit}, which {wanted} is no measure of")
    # Finer than any module, and coarse enough to hide the binary fractions.
    return round((value * factor + offset - wanted_offset) / wanted_factor, 9)
