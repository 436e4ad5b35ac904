"""The datasheets that ship with pvcore, each read by its name."""

import re

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import ReadOptions, Source

PVCORE_API = 1

_FIELDS = ("i_sc", "v_oc", "i_mp", "v_mp", "cells", "alpha_sc", "beta_voc", "irradiance", "temperature")
_MODULES = {
    # Naeijian et al. 2021, Table 12. SW255's Voc coefficient is as printed there, and draws a warning.
    "KC200GT": (8.21, 32.9, 7.61, 26.3, 54, 0.00318, -0.123, 1000, 25),
    "SM55": (3.45, 21.7, 3.15, 17.4, 36, 0.0014, -0.076, 1000, 25),
    "SW255": (8.66, 37.8, 8.15, 31.4, 60, 0.004, -0.03, 1000, 25),
    # Touabi and Bentarzi 2022: the datasheet of Table 3, and the same module measured outdoors in Table 6.
    "STP050D-12/MEA": (3.13, 21.8, 2.93, 17.4, 36, None, None, 1000, 25),
    "STP050D-outdoor": (1.94817, 21.1435, 1.76824, 17.591, 36, None, None, 632, 45.57),
}


def _plain(name: str) -> str:
    return re.sub(r"[-/_ ]", "", name).casefold()


_NAMES = {_plain(name): name for name in _MODULES} | {"stp050d": "STP050D-12/MEA"}


def claims(source: Source) -> int:
    """A near miss is claimed too, so that ``read`` can list the names."""
    if source.content or "." in source.name:
        return 0
    import difflib

    return 10 * bool(difflib.get_close_matches(_plain(source.name), _NAMES, cutoff=0.7))


def read(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    from pvcore.toolkit.sheets import build_datasheet

    name = _NAMES.get(_plain(source.name))
    if name is None:
        raise pvcore.InputError(
            Diagnostic.error(
                "unknown-module",
                f"{source.name} is neither a file nor a bundled module. Those are: {', '.join(_MODULES)}.",
            )
        )
    return [build_datasheet(name, dict(zip(_FIELDS, _MODULES[name])), options)]


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="datasheets", claims=claims, read=read)
