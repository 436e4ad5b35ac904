import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pvcore_figures.scales import numbers, scale_for
from pvcore_figures.thinning import thin_line, thin_points

pytestmark = pytest.mark.filterwarnings("error")


def read(text):
    """The number that a reader takes a tick for."""
    plain = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    if "×" in text:
        return float(plain.replace("×10", "e"))
    return float(plain if text.replace("−", "").isascii() else plain.replace("10", "1e", 1))


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(), max_size=4), st.booleans(), st.integers(2, 8))
@example([9.860219e-4, 9.860223e-4], True, 4)
@example([1e5, 1e-200, 0.0, -1e-16], True, 7)
@example([1.0, 5e-324, 0.0], True, 7)
@example([5e-324, 1e-323], True, 7)
def test_every_value_is_in_view_and_every_tick_tells_the_truth(values, log, count):
    values = numbers(values)
    scale = scale_for("Value", [values], log=log)
    low, high = scale.limits
    placed = scale.place(np.sort(values[~np.isnan(values)]))
    assert np.all((low < placed) & (placed < high))
    assert np.all(np.diff(placed) >= 0)
    ticks = scale.ticks(count)
    assert ticks
    assert len({text for _, text in ticks}) == len(ticks)
    for position, text in ticks:
        if text != "0" and abs(read(text)) < 1e-315:
            continue  # no float is near enough
        assert scale.place(np.array(read(text))) == pytest.approx(position, abs=(high - low) / 1000)


@pytest.mark.parametrize(
    ("size", "label", "unit"), [(3e-7, "I (nA)", 1e-9), (4e5, "I (kA)", 1e3), (0.7, "I (A)", 1)]
)
def test_ticks_are_in_the_labels_unit(size, label, unit):
    scale = scale_for("I (A)", [np.array([0, size])], log=False)
    position, text = scale.ticks(6)[-1]
    assert scale.label == label
    assert scale.place(np.array(read(text) * unit)) == pytest.approx(position)


def test_zero_has_a_tick_below_200_decades():
    ticks = [text for _, text in scale_for("", [np.array([1e4, 1e-200, 0])], log=True).ticks(7)]
    assert (ticks[0], ticks[-1]) == ("0", "10⁰")
    assert 4 <= len(ticks) <= 9


def test_a_thinned_line_keeps_its_spikes_ends_and_gaps():
    x, y = np.linspace(0, 1, 100_000), np.random.default_rng(0).normal(size=100_000)
    y[[500, 70_000, 30_000]] = 9, -9, np.nan
    kept_x, kept_y = thin_line(x, y, scale_for("", [x], log=False))
    assert kept_x.size < 4000
    assert set(x[[0, 500, 29_999, 30_000, 30_001, 70_000, -1]]) <= set(kept_x)
    assert np.isnan(kept_y).sum() == 1


def test_every_dropped_point_lies_under_a_kept_one():
    from scipy.spatial import KDTree

    x, y = np.random.default_rng(0).standard_t(3, (2, 50_000))
    across, up = (scale_for("", [values], log=False) for values in (x, y))
    x, y = across.place(x), up.place(y)
    kept = np.column_stack(thin_points(x, y, across, up))
    assert len(kept) < 15_000
    assert KDTree(kept).query(np.column_stack([x, y]))[0].max() < 0.004
