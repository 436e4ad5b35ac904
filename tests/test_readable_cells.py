import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvcore.toolkit.cells import readable_columns
from pvcore.toolkit.reports import Table


def texts(*values):
    (column,) = readable_columns(Table(["a"], [[value] for value in values]))
    return [cell.text for cell in column.cells]


@settings(derandomize=True, database=None)
@given(st.floats(-1e308, 1e308))
def test_a_number_reads_back_to_seven_digits(value):
    assert float(texts(value)[0]) == pytest.approx(value, rel=5e-7, abs=0)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (0.760000012, "0.7600000"),
        (1234567.2, "1234567"),
        (9999999.7, "1.000000e7"),
        (-0.0, "0"),
        (np.uint64(2**63), "9223372036854775808"),
        (np.bool_(True), "yes"),
        (np.float32("nan"), None),
        (np.datetime64("2024-06-01T12:00"), "2024-06-01T12:00"),
        (("low", 0.5), "low; 0.5"),
    ],
)
def test_cells(value, text):
    assert texts(value) == [text]


def test_small_errors_share_one_notation_and_parameters_do_not():
    assert texts(9.86e-4, 1.2e-3) == ["9.86e-4", "1.2e-3"]
    assert texts(0.76, 3.2e-7, 53.7) == ["0.76", "3.2e-7", "53.7"]
