"""The benchmark curves that ship with pvcore, and their named boxes."""

import functools
import hashlib
import tomllib
from typing import Any

import numpy as np

from pvcore.plugin.bundle import DATA
from pvcore.types.box import Box
from pvcore.types.curve import Curve
from pvcore.types.errors import InputError


@functools.cache
def catalogue() -> dict[str, Any]:
    return tomllib.loads((DATA / "curves.toml").read_text(encoding="utf-8"))


@functools.cache
def bundled_curve(name: str) -> Curve:
    entry = catalogue()[name]
    path = DATA / "curves" / f"{name}.csv"
    text = path.read_text(encoding="utf-8")
    if hashlib.sha256(text.encode()).hexdigest() != entry["sha256"]:
        raise InputError(f"{path} does not match its checksum. Reinstall pvcore.")
    voltage, current = np.array([line.split(",") for line in text.split()[1:]], dtype=float).T
    conditions = {key: entry[key] for key in ("cells", "temperature", "irradiance")}
    return Curve(voltage, current, name=name, oriented=True, **conditions)


def is_bundled(curve: Curve) -> bool:
    """Whether these are a benchmark's points, or some of them, and not just a file of the same name."""
    if curve.name not in catalogue():
        return False
    return set(curve.current.tolist()) <= set(bundled_curve(curve.name).current.tolist())


def is_whole(curve: Curve) -> bool:
    """Whether the best known values of the benchmark hold for this curve."""
    return is_bundled(curve) and np.array_equal(
        np.sort(curve.voltage), np.sort(bundled_curve(curve.name).voltage)
    )


def named_boxes(curve: Curve) -> dict[str, Box]:
    """The boxes in which the papers search this curve; none unless it is a bundled one."""
    if not is_bundled(curve):
        return {}
    return {name: Box(**box) for name, box in catalogue()[curve.name]["boxes"].items()}
