"""What a worker does with one job: read it, fit it, and keep each failure to the curves concerned."""

import gc
import hashlib
from collections.abc import Callable, Iterator, Sequence

from attrs import evolve, field, frozen

import pvcore
from pvcore.toolkit.reading import Source
from pvcore_batch.pieces import Piece, read_piece
from pvcore_batch.recipe import Recipe
from pvcore_batch.rows import Rows


@frozen(eq=False)
class Chunk:
    """Curves that have been read already, from the file ``name``."""

    name: str
    curves: Sequence[pvcore.Curve]


@frozen
class Refusal:
    """A file that could not be read. ``is_usage`` puts the fault in the options."""

    name: str
    reason: str
    is_usage: bool

    @classmethod
    def of(cls, name: str, error: Exception) -> "Refusal":
        return cls(name, _reason(error), isinstance(error, pvcore.UsageError))


Part = Source | Piece | Chunk | Refusal


def _contents(part: Part) -> Iterator[bytes]:
    yield f"{type(part).__name__} {part.name!r}".encode()
    if isinstance(part, Source):
        yield part.content
    elif isinstance(part, Piece):
        yield from (f"{part.layout!r} {part.skipped}".encode(), part.text)
    elif isinstance(part, Chunk):
        for curve in part.curves:
            yield from (repr(curve).encode(), curve.voltage.tobytes(), curve.current.tobytes())
    else:
        yield repr(part).encode()


@frozen(eq=False)
class Job:
    """``key`` is a digest of all that is in the job, so stored rows can never stand for changed input."""

    parts: Sequence[Part]
    weight: float
    key: str = field(init=False)

    @key.default
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for part in self.parts:
            for content in _contents(part):
                digest.update(len(content).to_bytes(8))
                digest.update(content)
        return digest.hexdigest()


def _reason(error: BaseException) -> str:
    if isinstance(error, pvcore.PvcoreError):
        return str(error)
    return f"{type(error).__name__}: {error}. Run pvcore fit on it with --debug to see where."


def work(recipe: Recipe, job: Job) -> bytes:
    """The job's rows, in their stored form."""
    # Quick fits make many small objects and no cycles, and the collector would search them in vain.
    pauses = recipe.is_quick and gc.isenabled()
    try:
        if pauses:
            gc.disable()
        return _rows(recipe, job, lambda curves: _fitted(recipe, curves))
    finally:
        if pauses:
            gc.enable()


def abandon(recipe: Recipe, job: Job, reason: str) -> bytes:
    """The same for a job that cannot be done: each curve fails for this reason."""
    reason = f"Not fitted, like the curves beside it. {reason} Check the plugins and the memory."
    return _rows(recipe, job, lambda curves: [recipe.failure(curve, reason) for curve in curves])


def _rows(recipe: Recipe, job: Job, fit: Callable[[list[pvcore.Curve]], list[pvcore.FitResult]]) -> bytes:
    entries: list[pvcore.Curve | Refusal] = []
    files: list[str] = []
    is_regular = True
    for part in job.parts:
        found: Sequence[pvcore.Curve | Refusal]
        try:
            if isinstance(part, Source):
                found = pvcore.read_curves(part, **recipe.reading)
            elif isinstance(part, Piece):
                found, is_regular = read_piece(part, recipe.reading)
            else:
                found = part.curves if isinstance(part, Chunk) else [part]
        except Exception as error:
            found, is_regular = [Refusal.of(part.name, error)], False
        entries += found
        files += [part.name] * len(found)
    fitted = iter(fit([entry for entry in entries if isinstance(entry, pvcore.Curve)]))
    results = [
        recipe.failure(pvcore.Curve((), (), name=entry.name), entry.reason)
        if isinstance(entry, Refusal)
        else next(fitted)
        for entry in entries
    ]
    refusals = [entry.is_usage for entry in entries if isinstance(entry, Refusal)]
    return evolve(Rows.of(recipe, results, files), refusals=refusals, is_regular=is_regular).to_bytes()


def _fitted(recipe: Recipe, curves: list[pvcore.Curve]) -> list[pvcore.FitResult]:
    """An exception costs a whole pass its results, so the curves are halved until the culprit is alone."""
    try:
        return pvcore.fit_all(curves, **recipe.fitting) if curves else []
    except (Exception, SystemExit) as error:
        if len(curves) == 1:
            return [recipe.failure(curves[0], _reason(error))]
    middle = len(curves) // 2
    return _fitted(recipe, curves[:middle]) + _fitted(recipe, curves[middle:])
