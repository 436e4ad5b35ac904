"""Divides the inputs into jobs. The division depends on the inputs and options alone, never on the workers."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator, Sequence

from attrs import define, field

import pvcore
from pvcore.toolkit.reading import Source
from pvcore_batch.inputs import Curves, File, Frame, Input
from pvcore_batch.pieces import cut, find_layout
from pvcore_batch.recipe import Recipe
from pvcore_batch.work import Chunk, Job, Part, Refusal

_CURVE_BYTES = 4096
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


def plan(recipe: Recipe, inputs: Sequence[Input], sections: list[Section]) -> Iterator[Job]:
    """The jobs, made one at a time. Each is entered in ``sections`` as it is given out."""
    job_bytes = recipe.curves_in_job * _CURVE_BYTES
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
            yield from _large(recipe, item, sections)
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
        return Refusal.of(item.name, error)


def _large(recipe: Recipe, item: Input, sections: list[Section]) -> Iterator[Job]:
    if isinstance(item, Curves):
        yield from _entered(chunks(recipe, "", item.curves, item.weight), sections[-1])
        return
    try:
        if (yield from _streamed(recipe, item, sections)):
            return
        curves = pvcore.read_curves(item.whole(), **recipe.reading)
    except pvcore.PvcoreError as error:
        refusal = Refusal.of(item.name, _with_cure(error))
        yield from _entered([Job([refusal], item.weight)], sections[-1])
    else:
        yield from _entered(chunks(recipe, item.name, curves, item.weight), sections[-1])


def _with_cure(error: pvcore.PvcoreError) -> pvcore.PvcoreError:
    """The readers send a file that is beyond their limits here, which is no cure for one that cannot be cut."""
    problem, advised, _ = str(error).partition("Split it, or use pvcore batch")
    if not advised:
        return error
    return pvcore.InputError(
        f"{problem}To be read in pieces, it needs a column that names the curves, and each curve's rows together. "
        "Sort it by curve, or split it."
    )


def _streamed(recipe: Recipe, item: File | Frame, sections: list[Section]) -> Generator[Job, None, bool]:
    """The pieces of a long table; False, and no jobs, if it is better or only to be read whole."""
    if "curve" in recipe.reading or (isinstance(item, File) and item.size is None):
        return False
    least = _SAMPLE_BYTES if recipe.is_quick else _WHOLE_FOR_SLOW_FITS
    blocks, start = item.blocks(), []
    for block in blocks:
        start.append(block)
        if sum(len(text) for text, _ in start) > least:
            break
    else:
        return False
    layout = find_layout(item.name, b"".join(text for text, _ in start)[:_SAMPLE_BYTES], recipe.reading)
    if layout is None:
        return False
    size = max(
        min(recipe.curves_in_job * layout.curve_bytes, 2 * _SAMPLE_BYTES),
        _LEAST_CURVES_IN_PIECE * layout.curve_bytes,
    )
    sections.append(section := Section(item))
    text_bytes = 0
    try:
        for piece, share in cut(item.name, layout, itertools.chain(start, blocks), size):
            text_bytes += len(piece.text)
            yield from _entered([Job([piece], share * item.weight)], section)
        section.text_bytes = text_bytes
    finally:
        sections.append(Section())
    return True


def chunks(recipe: Recipe, name: str, curves: Iterable[pvcore.Curve], weight: float) -> Iterator[Job]:
    each = weight / max(len(curves), 1) if isinstance(curves, Sequence) else 0
    chunk, points = [], 0
    for curve in curves:
        chunk.append(curve)
        points += len(curve.voltage)
        if len(chunk) >= recipe.curves_in_job or points >= _POINTS_IN_JOB:
            yield Job([Chunk(name, chunk)], each * len(chunk))
            chunk, points = [], 0
    if chunk:
        yield Job([Chunk(name, chunk)], each * len(chunk))
