import csv

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, v_from_i

import pvcore

pvcore.load("command", "batch")


@pytest.fixture(scope="session")
def sweeps():
    """Makes the rows of noisy 60-cell curves with pvlib, as a list for each curve of (G, T, V, I)."""

    def make(count, points=30, seed=0):
        rng = np.random.default_rng(seed)
        light, heat = rng.uniform(300, 1100, (count, 1)).round(1), rng.uniform(15, 60, (count, 1)).round(1)
        five = 0.008 * light, 2e-8, 0.3, 250.0, 1.25 * 60 * 8.617333262e-5 * (heat + 273.15)
        voltage = v_from_i(0, *five) * np.linspace(0, 1, points)
        current = i_from_v(voltage, *five) + rng.normal(0, 1e-3, voltage.shape)
        return np.stack(np.broadcast_arrays(light, heat, voltage.round(4), current.round(5)), axis=2).tolist()

    return make


@pytest.fixture(scope="session")
def long_lines(sweeps):
    """Makes the lines of a long table. ``lead(k)`` gives the cells in front for curve k."""

    def make(count, head="curve", lead=lambda number: number + 1, **options):
        rows = [
            ",".join(map(str, (lead(number), *point)))
            for number, points in enumerate(sweeps(count, **options))
            for point in points
        ]
        return [f"{head},irradiance,temperature,voltage,current", *rows]

    return make


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes lines to a file in the working folder, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def write(name, lines, end="\n"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes("".join(line + end for line in lines).encode())
        return name

    return write


@pytest.fixture(scope="session")
def table():
    def read(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def small_pieces(monkeypatch):
    """Makes a table of a hundred curves count as long. The list gets each piece that is cut."""
    from pvcore_batch import planning, settings

    pieces, cut = [], planning.cut

    def recorded(*arguments):
        for piece, share in cut(*arguments):
            pieces.append(piece)
            yield piece, share

    monkeypatch.setattr(planning, "_SAMPLE_BYTES", 12_000)
    monkeypatch.setattr(settings, "_MOST_CURVES_IN_JOB", 4)
    monkeypatch.setattr(planning, "cut", recorded)
    return pieces


@pytest.fixture
def pieces_only(small_pieces, monkeypatch):
    """The same, for a table too long to be read whole."""
    monkeypatch.setattr("pvcore_batch.running._MOST_BYTES_READ_AGAIN", 0)
    return small_pieces
