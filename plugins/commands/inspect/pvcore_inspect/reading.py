"""What is known of one curve before any fit."""

from collections.abc import Mapping

from attrs import field, frozen

import pvcore
from pvcore.toolkit.diagnostics import diagnostics_of

KEY_POINTS = {
    "i_sc": ("Isc", "A"),
    "v_oc": ("Voc", "V"),
    "i_mp": ("Imp", "A"),
    "v_mp": ("Vmp", "V"),
    "p_mp": ("Pmp", "W"),
}
CONDITIONS = {
    "cells": "cells",
    "strings": "strings",
    "temperature": "°C",
    "irradiance": "W/m²",
    "area": "cm²",
}
_FOR_PROGRAMS = {
    *("layout_kind", "first_line", "last_line", "voltage_column", "current_column", "name_columns"),
    *("voltage_factor", "current_factor", "condition_columns", "label_columns"),
    *(f"{key} from" for key in CONDITIONS),
}


@frozen(eq=False)
class Reading:
    """A curve with the key points of its points alone: NaN where they cannot tell, and some ``extrapolated``.

    ``performance`` has the laboratory's figures, as a fit's has. ``condition_sources`` tells where each known
    condition came from: a place in the ``file``, or an option.
    """

    curve: pvcore.Curve
    measured: Mapping[str, float] = field(repr=False)
    extrapolated: tuple[str, ...] = field(repr=False)
    performance: Mapping[str, float] = field(factory=dict, repr=False)
    condition_sources: Mapping[str, str] = field(factory=dict, repr=False)
    file: str = ""

    @property
    def origin(self) -> dict[str, str]:
        """The reader's account of where the points are, without the entries that are meant for programs."""
        return {key: text for key, text in self.curve.origin.items() if key not in _FOR_PROGRAMS}

    @property
    def diagnostics(self) -> tuple[pvcore.Diagnostic, ...]:
        """The reader's warnings, then its notes. A curve without points has an error instead."""
        curve = self.curve
        return diagnostics_of(curve.warnings + curve.notes, len(curve.warnings), not len(curve.voltage))
