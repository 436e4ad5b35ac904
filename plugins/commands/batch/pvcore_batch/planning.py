"""Divides the inputs into jobs. The division depends on the inputs and options alone, never on the workers."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator, Sequence

import numpy as np
from attrs import define, evolve, field

import pvcore
from pvcore.toolkit.reading import Source
from pvcore_batch.frames import Frame
from pvcore_batch.inputs import CURVE_BYTES, Curves, File, Input
from pvcore_batch.layout import Layout, find_layout
from pvcore_batch.pieces import Piece, cut
from pvcore_batch.settings import Settings
from pvcore_batch.work import Chunk, Job, Part, Unreadable, as_table

_LEAST_CURVES_IN_PIECE = 16
_POINTS_IN_JOB = 500_000
_MOST_FILES_IN_JOB = 128
_SAMPLE_BYTES = 2**21
_WHOLE_FOR_SLOW_FITS = 2**25


@define(eq=False)
class Section:
    """Jobs whose rows follow one another in the table. Those of a ``streamed`` input are its pieces."""

    streamed: File | Frame | None = None
    text_bytes: float = math.inf  # until it has been read to its end
    keys: list[str] = field(factory=list)


def plan(settings: Settings, inputs: Sequence[Input], sections: list[Section]) -> Iterator[Job]:
    """The jobs, made one at a time. Each is entered in ``sections`` as it is given out."""
    job_bytes = settings.curves_in_job * CURVE_BYTES
    sections.append(Section())
    small: list[Part] = []
    weight = 0.0

    def flushed() -> Iterator[Job]:
        nonlocal small, weight
        if small:
            yield from _entered([Job(small, weight)], sections[-1])
            small, weight = [], 0.0

    for item in inputs:
        if (part := _small_part(item, job_bytes)) is None:
            yield from flushed()
            yield from _large(settings, item, sections)
            continue
        if weight + item.weight > job_bytes or len(small) >= _MOST_FILES_IN_JOB:
            yield from flushed()
        small.append(part)
        weight += item.weight
    yield from flushed()


def _entered(jobs: Iterable[Job], section: Section) -> Iterator[Job]:
    for job in jobs:
        section.keys.append(job.key)
        yield job


def _small_part(item: Input, job_bytes: int) -> Part | None:
    """A file that a worker can read and fit together with others."""
    if not isinstance(item, File) or item.size is None or item.size > job_bytes:
        return None
    try:
        return None if item.is_packed() else Source(item.name, item.content())
    except pvcore.InputError as error:
        return Unreadable.of(item.name, error)


def _large(settings: Settings, item: Input, sections: list[Section]) -> Iterator[Job]:
    if isinstance(item, Curves):
        yield from _entered(chunks(settings, "", item.curves, item.weight), sections[-1])
        return
    try:
        if (yield from _streamed(settings, item, sections)):
            return
        curves = pvcore.read_curves(item.whole(), **settings.reading)
    except pvcore.PvcoreError as error:
        unreadable = Unreadable.of(item.name, _with_cure(item.name, error))
        yield from _entered([Job([unreadable], item.weight)], sections[-1])
    else:
        yield from _entered(chunks(settings, item.name, curves, item.weight), sections[-1])


def _with_cure(name: str, error: pvcore.PvcoreError) -> pvcore.PvcoreError:
    """The readers send a file that is beyond their limits here, which is no cure for one that cannot be cut."""
    if error.message.code != "file-too-large":
        return error
    return pvcore.InputError(
        error.message.with_text(
            f"{name} is too large to be read whole. To be read in pieces, it needs a column that names the "
            "curves, and each curve's rows together. Sort it by curve, or split it."
        )
    )


def _streamed(settings: Settings, item: File | Frame, sections: list[Section]) -> Generator[Job, None, bool]:
    """The pieces of a long table; False, and no jobs, if it is better or only to be read whole."""
    if "curve" in settings.reading or (isinstance(item, File) and item.size is None):
        return False
    least = _SAMPLE_BYTES if settings.is_quick else _WHOLE_FOR_SLOW_FITS
    blocks, start = item.blocks(), []
    for block in blocks:
        start.append(block)
        if sum(len(text) for text, _ in start) > least:
            break
    else:
        return False
    layout = _layout(settings, item.name, b"".join(text for text, _ in start)[:_SAMPLE_BYTES])
    if layout is None:
        return False
    least, most = _LEAST_CURVES_IN_PIECE * layout.curve_bytes, 2 * _SAMPLE_BYTES
    sizes = (max(least, min(count * layout.curve_bytes, most)) for count in _job_sizes(settings))
    parts: Iterator[tuple[Chunk | Piece, float]] = cut(
        item.name, layout, itertools.chain(start, blocks), sizes
    )
    if isinstance(item, Frame):
        from pvcore_batch.frame_reader import cut_frame, suits

        parts = cut_frame(item, layout, settings.reading, sizes) if suits(item, layout) else parts
    sections.append(section := Section(item))
    text_bytes = 0
    try:
        for part, share in parts:
            text_bytes += len(part.text) if isinstance(part, Piece) else len(part.curves) * layout.curve_bytes
            yield from _entered([Job([part], share * item.weight)], section)
        section.text_bytes = text_bytes
    finally:
        sections.append(Section())
    return True


def _layout(settings: Settings, name: str, start: bytes) -> Layout | None:
    if (found := find_layout(name, start, settings.reading)) is None:
        return None
    from pvcore_batch.fast_reader import find_form

    layout, text, curves = found
    return evolve(layout, form=find_form(Piece.of(name, layout, text), curves, settings.reading))


def _job_sizes(settings: Settings) -> Iterator[int]:
    """Curves for each job. Quick fits begin with small jobs, which suit a short batch, and go on to larger."""
    growth = (1, 1, 1, 1, 2, 2, 2, 2, 3) if settings.is_quick else (1,)
    return (settings.curves_in_job * times for times in itertools.chain(growth, itertools.repeat(growth[-1])))


def chunks(settings: Settings, name: str, curves: Iterable[pvcore.Curve], weight: float) -> Iterator[Job]:
    """Jobs of curves that have been read. The two sweeps of a hysteresis pair stay in one job."""
    if isinstance(curves, Sequence):
        tables, each = _slices(as_table(curves), _job_sizes(settings)), weight / max(len(curves), 1)
    else:
        tables, each = _gathered(curves, _job_sizes(settings)), 0
    return (Job([Chunk(name, table)], each * len(table)) for table in tables)


def _slices(table: pvcore.CurveTable, sizes: Iterator[int]) -> Iterator[pvcore.CurveTable]:
    start, pairs = 0, table.labels.get("pair", ())
    ends = {pair: row + 1 for row, pair in enumerate(pairs) if pair}
    while start < len(table):
        full = int(np.searchsorted(table.offsets, table.offsets[start] + _POINTS_IN_JOB))
        row, stop = start, min(start + next(sizes), full)
        while row < min(stop, len(pairs)):
            row, stop = row + 1, max(stop, ends.get(pairs[row] or "", 0))
        yield table[start:stop]
        start = stop


def _gathered(curves: Iterable[pvcore.Curve], sizes: Iterator[int]) -> Iterator[pvcore.CurveTable]:
    chunk, points, size, unpaired = [], 0, next(sizes), set[str]()
    for curve in curves:
        chunk.append(curve)
        points += len(curve.voltage)
        if pair := curve.labels.get("pair"):
            unpaired ^= {pair}
        if (len(chunk) >= size and not unpaired) or points >= _POINTS_IN_JOB * (1 + bool(unpaired)):
            yield as_table(chunk)
            chunk, points, size, unpaired = [], 0, next(sizes), set()
    if chunk:
        yield as_table(chunk)
