"""Search boxes."""

from collections.abc import Mapping

from attrs import field, frozen


@frozen
class Box:
    """A named box: ``bounds`` in SI units at the terminals, searched linearly in multiples of ``units``.

    Many algorithms depend on the units of their coordinates, so a paper's box keeps the paper's: a unit of
    1e-6 searches a current in µA. A key such as ``ideality`` also covers ``ideality_1``, ``ideality_2`` and
    so on. A parameter that the box does not mention keeps its automatic bounds.
    """

    bounds: Mapping[str, tuple[float, float]]
    units: Mapping[str, float] = field(factory=dict)
