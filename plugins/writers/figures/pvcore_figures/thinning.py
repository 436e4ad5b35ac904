"""Dropping the points of a huge series that would be drawn on top of others. Outliers always stay."""

import numpy as np
from numpy.typing import NDArray

from pvcore_figures.scales import Floats, Scale

_CELLS = 800  # along an axis: about one for each pixel
_FEW = 4000


def _cells(positions: Floats, scale: Scale) -> NDArray[np.int64]:
    return np.nan_to_num(scale.share(positions) * _CELLS, nan=-1).astype(np.int64)


def thin_points(x: Floats, y: Floats, across: Scale, up: Scale) -> tuple[Floats, Floats]:
    """One point for each occupied pixel."""
    drawable = np.flatnonzero(~np.isnan(x + y))
    if drawable.size > _FEW:
        occupant = np.full((_CELLS + 1, _CELLS + 1), -1)
        occupant[_cells(x[drawable], across), _cells(y[drawable], up)] = drawable
        drawable = occupant[occupant >= 0]
    return x[drawable], y[drawable]


def thin_line(x: Floats, y: Floats, across: Scale) -> tuple[Floats, Floats]:
    """The first, lowest, highest and last point of each stretch within a column of pixels. Gaps stay."""
    if x.size <= _FEW:
        return x, y
    column = _cells(np.where(np.isnan(y), np.nan, x), across)
    first = np.flatnonzero(np.diff(column, prepend=-2))
    lengths = np.diff(first, append=x.size)
    kept = np.zeros(x.size, bool)
    kept[first] = kept[first + lengths - 1] = True
    for extreme in (np.minimum, np.maximum):
        reached = y == np.repeat(extreme.reduceat(y, first), lengths)
        kept[np.maximum.reduceat(np.where(reached, np.arange(x.size), 0), first)] = True
    return x[kept], y[kept]
