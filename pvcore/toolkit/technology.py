"""What a module's cells are made of, and the band gap that goes with it."""

from typing import Any

import numpy as np

from pvcore.types.errors import UsageError
from pvcore.types.technology import THIN_FILMS, technology_of

__all__ = ["THIN_FILMS", "junctions", "known_technology", "material_gap", "technology_of"]

_GAPS = {"CIGS": 1.03, "CdTe": 1.5, "a-Si": 1.7}  # in eV, as PVsyst takes them
_SILICON = 1.121
_LEAST_VOLTS_A_JUNCTION = 0.65


def known_technology(text: str) -> str:
    """``technology_of`` for an option, where a name that means nothing must not pass."""
    if technology := technology_of(text):
        return technology
    raise UsageError(
        f"Unknown technology '{text}'. Choose from: c-Si, mono-Si, multi-Si, HIT, CdTe, CIGS, a-Si."
    )


def junctions(technology: str | None, volts_per_cell: Any) -> Any:
    """How many junctions are stacked in each cell, judged by its Voc. Only a-Si, or an unknown, can have several."""
    stacked = np.maximum(np.floor(volts_per_cell / _LEAST_VOLTS_A_JUNCTION), 1.0)
    return stacked if technology in (None, "a-Si") else np.ones_like(stacked)


def material_gap(technology: str | None, volts_per_cell: Any) -> Any:
    """The band gap in eV, summed over a cell's junctions. Silicon's stands in for an unknown material's."""
    return _GAPS.get(technology or "", _SILICON) * junctions(technology, volts_per_cell)
