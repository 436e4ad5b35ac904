"""The signs that follow an optimizer's name wherever it is ranked, and what they mean."""

from collections.abc import Iterable

from pvcore_compare.results import Ranking, Summary

UNDERSPENT, RECONSTRUCTION = "†", "‡"
_MEANINGS = {
    UNDERSPENT: "stopped before its budget was spent",
    RECONSTRUCTION: "is reconstructed from an incomplete description",
}


def marked(row: Summary) -> str:
    return row.optimizer + UNDERSPENT * row.underspent + RECONSTRUCTION * row.reconstruction


def marked_in(ranking: Ranking, optimizer: str) -> str:
    underspent, reconstructed = optimizer in ranking.underspent, optimizer in ranking.reconstructions
    return optimizer + UNDERSPENT * underspent + RECONSTRUCTION * reconstructed


def meanings(rows: Iterable[Summary]) -> str:
    """A sentence for each sign that these rows bear."""
    rows = list(rows)
    used = UNDERSPENT * any(row.underspent for row in rows) + RECONSTRUCTION * any(
        row.reconstruction for row in rows
    )
    return " ".join(f"An optimizer marked {sign} {_MEANINGS[sign]}." for sign in used)


def short_meanings(rows: Iterable[Summary]) -> str:
    """The same for a figure's title."""
    rows = list(rows)
    parts = [f"{UNDERSPENT} stopped early"] * any(row.underspent for row in rows)
    parts += [f"{RECONSTRUCTION} reconstructed"] * any(row.reconstruction for row in rows)
    return f" ({', '.join(parts)})" if parts else ""
