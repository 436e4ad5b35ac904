"""I-V curves from any table."""

from pathlib import PurePath

import pvcore
from pvcore.toolkit.reading import ReadOptions, Source, read_tables

PVCORE_API = 1


def read(source: Source, options: ReadOptions) -> list[pvcore.Curve]:
    grid = read_tables(source, options)[0]
    header, *rows = filter(None, grid.rows)
    if not {"voltage", "current"} <= set(header):
        raise pvcore.InputError(f"{source.name}: name the columns voltage and current.")
    groups: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        cells = dict(zip(header, row))
        groups.setdefault(cells.get("curve", PurePath(source.name).stem), []).append(cells)
    return [
        pvcore.Curve(
            [float(cells["voltage"]) for cells in group],
            [float(cells["current"]) for cells in group],
            name=name,
            irradiance=group[0].get("irradiance"),
            temperature=group[0].get("temperature"),
        )
        for name, group in groups.items()
    ]


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="curves", claims=lambda source: 1, read=read)
