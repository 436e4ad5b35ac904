"""``pvcore batch``: any number of curves to one table."""

import tempfile
from pathlib import Path

import pvcore
from pvcore_batch.command import batch, command

PVCORE_API = 1


def _warm_up() -> None:
    """A table long enough for the compiled reader."""
    points = pvcore.read_curves("pwp201")[0]
    lines = [f"{name},{v},{i}" for name in range(400) for v, i in zip(points.voltage, points.current)]
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder, "curves.csv")).write_text("\n".join(["curve,voltage,current", *lines]))
        batch(table, cells=36, temperature=45, jobs=1, output=Path(folder, "fits.csv"))


@pvcore.hookimpl
def pvcore_command() -> pvcore.Command:
    return pvcore.Command(cli=command, function=batch, warm_up=_warm_up)
