"""``fit``, ``fit_all`` and ``fit_table``."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from pvcore.fitting.candidates import candidates_for
from pvcore.fitting.first_run import run_soonest, would_wait
from pvcore.fitting.inputs import gather
from pvcore.fitting.options import FitOptions, check_keywords
from pvcore.fitting.pooling import pool
from pvcore.fitting.single_fit import single_fit_for
from pvcore.fitting.steps import fit_curves
from pvcore.types.curve import CONDITION_LIMITS, Curve
from pvcore.types.errors import InputError, UsageError
from pvcore.types.result import FitList, FitResult
from pvcore.types.result_table import ResultTable

_KEYWORDS = FitOptions.__optional_keys__
_SEARCH_KEYWORDS = frozenset({"model", "objective", "optimizer", "evaluations", "seed"})


def fit(source: Any, current: ArrayLike | None = None, **options: Unpack[FitOptions]) -> FitResult:
    """The best parameters for one curve. A curve that cannot be fitted raises InputError.

    ``source`` is a file, a bundled name, a DataFrame or a Curve; or the voltages, followed by the ``current``; or
    several sweeps with ``pool=True``. The keywords mirror the options of ``pvcore fit``. ``bound``, ``fix``, ``start``
    and ``set`` are dicts, such as ``bound={"ideality": (1, 2)}``. ``model``, ``objective`` and ``optimizer`` take a
    name or a component, and ``model`` also a list to choose from. ``weights`` multiply the points' errors.
    """
    given: Any = options
    if current is not None:
        source = Curve(source, current, **{key: given.pop(key) for key in CONDITION_LIMITS if key in given})
    if type(source) is Curve and _SEARCH_KEYWORDS.issuperset(given):
        candidates = candidates_for(given)
        single_fit = None if would_wait(candidates) else single_fit_for(candidates)
        if single_fit and (result := single_fit(source)) is not None:
            return result
    return only(_fit(source, given, True), source)


def fit_all(source: Any, **options: Unpack[FitOptions]) -> FitList:
    """A list with a result for every curve in ``source``, in order. A bad curve has the status failed."""
    return FitList(_fit(source, options, True))


def fit_table(source: Any, **options: Unpack[FitOptions]) -> ResultTable:
    """The results of ``fit_all`` as columns, which is quicker for thousands. ``source`` may be a CurveTable."""
    return _fit(source, options, False)


def _fit(source: Any, options: Mapping[str, Any], may_interpret: bool) -> ResultTable:
    check_keywords(options, _KEYWORDS)
    candidates = candidates_for(options)
    curves, sheets = gather(source, candidates.first, options)
    sweeps: Sequence[Curve] = ()
    if options.get("weights") is None:
        curves = candidates.trim(curves)
    else:
        curves, weights = candidates.trim.with_weights(curves, options["weights"])
        candidates = candidates.weighted(weights)
    if options.get("pool") and len(curves):
        if sheets:
            raise UsageError("--pool joins sweeps, and a datasheet has none. Leave it out.")
        curves, sweeps = pool(curves)
    return run_soonest(
        lambda: fit_curves(candidates, curves, sheets, sweeps), candidates, curves, may_interpret
    )


def only(results: Sequence[FitResult], source: object) -> FitResult:
    if len(results) != 1:
        holder = source if isinstance(source, str | os.PathLike) else "The input"
        raise InputError(
            f"{holder} holds {len(results)} curves. Choose one with --curve, or fit them with "
            "pvcore.fit_all or pool=True."
        )
    result = results[0]
    if not result.parameters:
        raise InputError(result.diagnostics[-1].with_text(f"{result.name}: {' '.join(result.messages)}"))
    return result
