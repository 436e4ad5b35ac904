import numpy as np
import pytest

import pvcore
import pvcore_text
from pvcore.toolkit.reading import Source
from pvcore_text_scan import scan


def column(cells, decimal="."):
    return scan("\n".join(f"1;{cell}" for cell in cells), len(cells), 2, ";", decimal)[1]


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.5f", "%.25g", "%.16g", " %+.3E "])
def test_numbers_are_exactly_those_of_float(form):
    rng = np.random.default_rng(0)
    cells = [
        form % value for value in (rng.normal(size=20_000) * 10.0 ** rng.integers(-90, 90, 20_000)).tolist()
    ]
    assert column(cells).tolist() == list(map(float, cells))
    assert column([cell.replace(".", ",") for cell in cells], ",").tolist() == list(map(float, cells))


def test_halfway_cases_and_extremes():
    cells = [str(2**53 + odd) for odd in (1, 3)] + [
        "1e23",
        "5e-324",
        "1e999",
        "0e99",
        "-0.0",
        ".5",
        "5.",
        "0" * 30 + "1",
    ]
    assert column(cells).tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize("word", ["1e", "e5", "-", ".", "1.2.3", "1 2", "12 mA", "1_0", "1,5", "nan", "µ"])
def test_a_column_with_anything_else_stays_text(word):
    assert column(["1.5", word, word, "2"]).tolist() == ["1.5", word, word, "2"]


@pytest.mark.parametrize("lines", ["1;2\n3", "1;2\n3;4;5", "1;2\n;", "1;2\n"])
def test_ragged_and_blank_lines_are_left_to_the_general_route(lines):
    assert scan(lines, 2, 2, ";", ".") is None


def test_a_long_file_reads_the_same_either_way(monkeypatch):
    lines = [
        f"S{curve},{'' if point == 7 else 0.01 * point},{3 - 1e-9 * np.exp(0.37 * point) + 1e-3 * curve}"
        for curve in range(80)
        for point in range(60)
    ]
    source = Source("t.csv", "\n".join(["serial,voltage,current", *lines]).encode())
    compiled = pvcore.read_curves(source)
    monkeypatch.setattr(pvcore_text, "_WORTH_COMPILING", 10**9)
    for one, other in zip(compiled, pvcore.read_curves(source), strict=True):
        assert (repr(one), one.current.tolist()) == (repr(other), other.current.tolist())
