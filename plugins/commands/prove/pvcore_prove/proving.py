"""``prove``: fit, search until the gap is proved or the time is up, and say what holds."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import define, evolve, frozen

import pvcore
from pvcore import Diagnostic, FitResult
from pvcore.toolkit.jobs import progress_bar
from pvcore_prove.certificate import StrPath, write_certificate
from pvcore_prove.claims import Claim
from pvcore_prove.scope import least_gap, obstacle

_FIRST_RESTART = 256  # cells; a sound fit with one diode is proved before that
_SLICE_SECONDS = 0.05


@frozen
class Goal:
    gap: float
    seconds: float
    claim: Claim | None
    certificate: StrPath | None

    @classmethod
    def checked(
        cls, gap: Any, seconds: Any, claim: str | float | None, certificate: StrPath | None
    ) -> "Goal":
        for flag, value, most, example in (
            ("--gap", gap, 1e6, "1e-4"),
            ("--seconds", seconds, math.inf, "60"),
        ):
            if not (isinstance(value, int | float | np.number) and 0 < value <= most):
                text = f"{flag} takes a number above zero, such as {example}, not {value!r}."
                raise pvcore.UsageError(Diagnostic.error("bad-option", text))
        if certificate is not None and (os.path.isdir(certificate) or not Path(certificate).parent.is_dir()):
            text = f"{certificate} cannot be written. Give --certificate the name of a file in a folder that exists."
            raise pvcore.InputError(Diagnostic.error("certificate-unwritable", text))
        return cls(float(gap), float(seconds), None if claim is None else Claim.parse(claim), certificate)

    def target(self, fit: FitResult) -> float:
        """The bound to prove: that of the gap, or a claim's if it is higher, as far as rounding allows."""
        target = fit.value / (1 + self.gap) * (1 + 1e-15)
        if self.claim is not None and self.claim.ceiling < fit.value:
            target = max(target, self.claim.ceiling)
        return min(target, fit.value / (1 + least_gap(fit)))


@define
class Attempt:
    """How far a proof has come. It is true at every moment, so that an interruption loses nothing."""

    fit: FitResult
    lower_bound: float = 0.0
    cells: int = 0
    finished: bool = False
    stop: Diagnostic | None = None

    @property
    def gap(self) -> float | None:
        return self.fit.value / self.lower_bound - 1 if self.lower_bound else None


def prove(
    source: Any,
    current: Any = None,
    *,
    gap: float = 1e-4,
    seconds: float = 60,
    claim: str | float | None = None,
    certificate: StrPath | None = None,
    **options: Any,
) -> FitResult:
    """Fit one curve, and prove that no parameters in the box have an RMSE that is lower by more than ``gap``.

    The keywords not named here are those of ``pvcore.fit``. The result's ``proof`` holds ``lower_bound``, ``gap``
    and ``complete``, which is False if ``seconds`` ran out or the search was interrupted. ``claim`` is a published
    RMSE to judge; give it as text, so that its last zeros count. ``certificate`` is a file in which to store the
    proof, which ``pvcore_prove.verify`` checks.
    """
    goal = Goal.checked(gap, seconds, claim, certificate)
    refuse_to_overwrite(certificate, [source])
    return prove_fits([pvcore.fit(source, current, **options)], goal, options)[0][0]


def refuse_to_overwrite(certificate: StrPath | None, others: Sequence[Any]) -> None:
    paths = [os.path.realpath(other) for other in others if isinstance(other, str | os.PathLike)]
    if certificate is not None and os.path.realpath(certificate) in paths:
        text = f"--certificate would overwrite {certificate}, which is an input or an output. Choose another name."
        raise pvcore.UsageError(Diagnostic.error("certificate-unwritable", text))


def prove_fits(
    fits: Sequence[FitResult], goal: Goal, options: Mapping[str, Any]
) -> tuple[list[FitResult], bool]:
    """Each fit with its proof, and whether the work was interrupted."""
    attempts, interrupted = [Attempt(fit) for fit in fits], False
    stored = goal.certificate is None
    try:
        with progress_bar("Proving", len(fits) if len(fits) > 1 else None) as advance:
            for attempt in attempts:
                _pursue(attempt, goal, options, lambda note: advance(0, note))
                advance()
        if goal.certificate is not None and attempts[0].finished:
            with progress_bar("Writing the certificate", attempts[0].cells) as advance:
                write_certificate(attempts[0].fit, attempts[0].lower_bound, goal.certificate, advance)
            stored = True
    except KeyboardInterrupt:
        interrupted = True
    return [_concluded(attempt, fit, goal, stored) for attempt, fit in zip(attempts, fits)], interrupted


def _pursue(attempt: Attempt, goal: Goal, options: Mapping[str, Any], show: Callable[[str], None]) -> None:
    from pvcore_prove.restarts import refitted
    from pvcore_prove.search import Search, warm_up
    from pvcore_prove.statement import statement_of

    deadline = None
    while attempt.fit.status != "failed" and not (stop := obstacle(attempt.fit)):
        fit, before = attempt.fit, attempt.cells
        if deadline is None:
            warm_up()
            deadline = time.monotonic() + goal.seconds
        search, restart, batch = Search(statement_of(fit), goal.target(fit)), _FIRST_RESTART, 4
        while attempt.fit is fit:
            started = time.monotonic()
            search.advance(min(batch, restart - search.cells))
            batch = 2 * batch if time.monotonic() - started < _SLICE_SECONDS else max(batch // 2, 1)
            attempt.lower_bound, attempt.cells = (
                max(attempt.lower_bound, search.lower_bound),
                before + search.cells,
            )
            if search.finished:
                attempt.lower_bound, attempt.finished = search.target, True
                return
            show(f"{attempt.cells:,} parts of the box" + (f", gap {attempt.gap:.1e}" if attempt.gap else ""))
            late = time.monotonic() > deadline
            if search.cells >= restart or search.stuck or late:
                restart += min(restart, 20_000)
                # A fit that is barely better is not worth the cells that have been closed.
                if (better := refitted(fit, search, options)).value < fit.value - 0.1 * (
                    fit.value - search.target
                ):
                    attempt.fit = better
            if late:
                text = "the time ran out. Raise --seconds or --gap, or narrow the box."
                attempt.stop = Diagnostic.warning("proof-out-of-time", text)
                return
            if search.stuck and attempt.fit is fit:
                text = (
                    "a part of the box stays open however finely it is cut. Raise --gap, or narrow the box."
                )
                attempt.stop = Diagnostic.warning("proof-stalled", text)
                return
    attempt.stop = None if attempt.fit.status == "failed" else stop


def _why_not(attempt: Attempt) -> Diagnostic:
    stop = attempt.stop or Diagnostic.warning("proof-interrupted", "the search was interrupted.")
    if attempt.finished:
        stop = Diagnostic.warning("gap-below-rounding", "rounding hides so small a gap. Raise --gap.")
    fit, text = attempt.fit, stop.text
    if (
        stop.code in ("proof-out-of-time", "proof-stalled")
        and fit.objective == "rmse"
        and fit.metrics["nrmse"] > 1
    ):
        text += " A fit that misses by over 1 % is far easier to prove with --objective rmse-residual."
    return stop.with_text(f"The fit is not proved: {text}")


def _concluded(attempt: Attempt, first: FitResult, goal: Goal, stored: bool) -> FitResult:
    fit, gap = attempt.fit, attempt.gap
    complete = gap is not None and gap <= goal.gap
    proof: dict[str, Any] = {"lower_bound": attempt.lower_bound, "gap": gap, "complete": complete}
    proof["cells"] = attempt.cells
    if goal.claim is not None:
        proof["claim"] = {
            "printed": goal.claim.printed,
            "verdict": goal.claim.verdict(attempt.lower_bound, fit.value),
        }
    if fit.status == "failed":
        return evolve(fit, proof=proof)
    warnings, notes = [] if complete else [_why_not(attempt)], []
    if not stored:
        text = f"{goal.certificate} was not written, since only a search that has ended gives a certificate."
        warnings.append(Diagnostic.warning("no-certificate", text))
    if fit is not first:
        text = (
            f"The fit by {first.optimizer} stopped at {first.value:.7g} {fit.unit}. The proof found these better "
            "parameters, and went on with them."
        )
        notes.append(Diagnostic.note("better-fit", text))
    return evolve(
        fit,
        proof=proof,
        status="warning" if warnings else fit.status,
        messages=(*warnings, *fit.messages, *notes),
        warnings=fit.warnings + len(warnings),
    )
