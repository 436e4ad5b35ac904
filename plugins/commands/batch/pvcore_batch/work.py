"""What a worker does with one job: read it, fit it, and keep each failure to the curves concerned."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence

from attrs import field, frozen

import pvcore
from pvcore import CurveTable, Diagnostic
from pvcore.toolkit.reading import Source
from pvcore_batch.pieces import Piece, read_piece
from pvcore_batch.rows import Rows
from pvcore_batch.settings import Settings


@frozen(eq=False)
class Chunk:
    """Curves that have been read already, from the file ``name``."""

    name: str
    curves: CurveTable
    is_independent: bool = True


@frozen
class Unreadable:
    """A file that could not be read. ``is_usage`` puts the fault in the options."""

    name: str
    reason: Diagnostic
    is_usage: bool

    @classmethod
    def of(cls, name: str, error: Exception) -> "Unreadable":
        return cls(name, _reason(error), isinstance(error, pvcore.UsageError))


Part = Source | Piece | Chunk | Unreadable


def _contents(part: Part) -> Iterator[bytes]:
    yield f"{type(part).__name__} {part.name!r}".encode()
    if isinstance(part, Source):
        yield part.content
    elif isinstance(part, Piece):
        yield from (f"{part.layout!r} {part.skipped}".encode(), part.text)
    elif isinstance(part, Chunk):
        table = part.curves
        arrays = table.voltage, table.current, table.offsets, table.conditions, table.oriented
        yield from (array.tobytes() for array in arrays)
        labels = {name: list(column) for name, column in table.labels.items()}
        yield repr((list(table.names), labels, table.notes, table.warnings, part.is_independent)).encode()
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


def _reason(error: BaseException) -> Diagnostic:
    if isinstance(error, pvcore.PvcoreError):
        return error.message
    return Diagnostic.error(
        "unexpected-error",
        f"{type(error).__name__}: {error}. Run pvcore fit on it with --debug to see where.",
    )


def work(settings: Settings, job: Job) -> bytes:
    """The job's rows, in their stored form."""
    return _stored(settings, job, lambda curves, files: _fitted(settings, curves, files))


def give_up(settings: Settings, job: Job, reason: str) -> bytes:
    """The same for a job that cannot be done: each curve fails for this reason."""
    error = Diagnostic.error(
        "worker-died", f"Not fitted, like the curves beside it. {reason} Check the plugins and the memory."
    )

    def fail(curves: CurveTable, files: list[str]) -> Iterator[Rows]:
        return (
            Rows.of_failure(settings, settings.failure(each, error), file)
            for each, file in zip(curves, files)
        )

    return _stored(settings, job, fail)


def _stored(settings: Settings, job: Job, fit: Callable[[CurveTable, list[str]], Iterator[Rows]]) -> bytes:
    read = [(part.name, *_read(settings, part)) for part in job.parts]
    parts: list[Rows] = []
    for _, run in itertools.groupby(read, lambda entry: isinstance(entry[1], Unreadable)):
        files: list[str] = []
        tables = []
        for name, found, _ in run:
            if isinstance(found, Unreadable):
                failure = settings.failure(pvcore.Curve((), (), name=name), found.reason)
                parts.append(Rows.of_failure(settings, failure, name))
                parts[-1].unreadable = [found.is_usage]
            else:
                tables.append(found)
                files += [name] * len(found)
        if tables:
            parts += fit(as_table(tables[0] if len(tables) == 1 else list(itertools.chain(*tables))), files)
    rows = Rows.joined(parts)
    rows.is_independent = all(is_independent for *_, is_independent in read)
    if "csv" in settings.forms:
        rows.csv = rows.as_csv(settings, list(rows.labels))
    return rows.to_bytes()


def as_table(curves: Sequence[pvcore.Curve]) -> CurveTable:
    return curves if isinstance(curves, CurveTable) else CurveTable.of(curves)


def _read(settings: Settings, part: Part) -> tuple[Sequence[pvcore.Curve] | Unreadable, bool]:
    """The part's curves, and whether they mean the same alone as within their file."""
    try:
        if isinstance(part, Source):
            return pvcore.read_curves(part, **settings.reading), True
        if isinstance(part, Chunk):
            return part.curves, part.is_independent
        if isinstance(part, Unreadable):
            return part, True
        if part.layout.form is not None:
            from pvcore_batch.fast_reader import read_fast

            if found := read_fast(part, part.layout.form, settings.reading):
                return found
        return read_piece(part, settings.reading)
    except Exception as error:
        return Unreadable.of(part.name, error), False


def _fitted(settings: Settings, curves: CurveTable, files: list[str]) -> Iterator[Rows]:
    """An exception costs a whole pass its results, so the curves are halved until the culprit is alone."""
    try:
        yield Rows.of_table(settings, curves, pvcore.fit_table(curves, **settings.fitting), files)
        return
    except (Exception, SystemExit) as error:
        if len(curves) == 1:
            yield Rows.of_failure(settings, settings.failure(curves[0], _reason(error)), files[0])
            return
    for half in (slice(len(curves) // 2), slice(len(curves) // 2, None)):
        yield from _fitted(settings, as_table(curves[half]), files[half])
