import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvcore


@pytest.fixture
def points(sweeps):
    """Six curves of 30 points, not yet told apart. Each has a photocurrent of 0.008 times its irradiance."""
    return pd.DataFrame(
        np.concatenate(sweeps(6)), columns=["irradiance", "temperature", "voltage", "current"]
    )


def assert_merges(fits, points, keys):
    truth = points.drop_duplicates(keys)
    joined = truth[keys].assign(light=truth["irradiance"]).merge(fits, on=keys, validate="one_to_one")
    assert len(joined) == len(fits) == len(truth)
    assert fits[keys].dtypes.tolist() == points[keys].dtypes.tolist()
    np.testing.assert_allclose(joined["photocurrent"], 0.008 * joined["light"], rtol=2e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"curve": [5, 3, 9, 1, 2, 7]},
        {"site": ["NA", "#2", "", "01", "1", None]},
        {"model": pd.Categorical([*"ffeedd"], categories=[*"abdef"]), "string": [1, 2] * 3},
        {"name": pd.date_range("2025-03-01", periods=6, freq="1500ms", tz="Asia/Tokyo")},
        {"share": [0.1, 1 / 3, 1e-9, np.nan, 2.0, 1e22], "sound": [True, False] * 3},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_keys_keep_their_types_so_that_a_merge_works(points, keys):
    given = pd.DataFrame(keys).loc[np.arange(6).repeat(30)].reset_index(drop=True)
    points = pd.concat([points, given], axis=1).sort_values("voltage", kind="stable")
    fits = pvcore.batch(points, by=list(keys), cells=60)
    if "model" in keys:
        assert set(fits.pop("model")) == {"sdm"}
        fits = fits.rename(columns={"label_model": "model"})
    assert_merges(fits, points, list(keys))


def test_a_condition_may_be_the_key(points):
    assert_merges(pvcore.batch(points, by="irradiance", cells=60), points, ["irradiance"])


@pytest.mark.parametrize("as_index", [True, False])
def test_a_groupby_gives_its_own_order_and_names_to_the_files_too(points, tmp_path, as_index):
    points["module"] = np.repeat([*"cabfed"], 30)
    outputs = [tmp_path / "out.csv", tmp_path / "out.json"]
    fits = pvcore.batch(points.groupby("module", as_index=as_index), output=outputs)
    assert_merges(fits, points, ["module"])
    stored = pd.read_csv(outputs[0])
    assert stored["name"].tolist() == stored["module"].tolist() == fits["name"].tolist() == [*"abcdef"]
    assert list(stored) == list(fits)
    entry = json.loads(Path(outputs[1]).read_text())["fits"][1]
    assert (entry["name"], entry["labels"]) == ("b", {"module": "b"})


def test_groups_of_a_long_frame_keep_their_keys_in_every_piece(sweeps, pieces_only):
    points = pd.DataFrame(
        np.concatenate(sweeps(100)), columns=["irradiance", "temperature", "voltage", "current"]
    )
    points["scan"] = np.repeat(900 - np.arange(100), 30)
    assert_merges(pvcore.batch(points, by="scan", cells=60, jobs=1), points, ["scan"])


@pytest.mark.parametrize("kind", ["float64", "float32", "Float64"])
def test_a_long_frame_gives_the_rows_of_its_text(long_lines, save, pieces_only, kind):
    lines = long_lines(100, head="serial,lot", lead=lambda k: f"M{k},{k // 7}")
    lines[1510] = lines[1510].rpartition(",")[0] + ","
    lines[2000] = lines[2000].replace(",9,", ",8,")
    frame = pd.read_csv(save("line.csv", lines)).astype({"current": kind})
    found = pvcore.batch(frame, jobs=1).drop(columns="file")
    assert (not pieces_only, "line 1511" in found["messages"][50]) == (True, True)
    pd.testing.assert_frame_equal(
        found, pvcore.batch("line.csv", jobs=1).drop(columns="file").astype({"lot": "Int64"})
    )


def test_without_by_the_naming_column_comes_back(points):
    points.insert(0, "curve", np.repeat([5, 3, 9, 1, 2, 7], 30))
    assert_merges(pvcore.batch(points, cells=60), points, ["curve"])


def test_a_wrong_key_is_refused(points):
    with pytest.raises(pvcore.UsageError, match=r"'serial'.*irradiance, temperature"):
        pvcore.batch(points, by="serial")
    with pytest.raises(pvcore.UsageError, match="one DataFrame"):
        pvcore.batch("rtc-france", by="serial")


def test_a_curve_table_gives_the_columns_of_fit_table(save, long_lines, small_pieces):
    curves = pvcore.CurveTable.of(pvcore.read_curves(save("line.csv", long_lines(30))))
    found = pvcore.batch(curves, cells=60, jobs=2).drop(columns="file")
    expected = pd.DataFrame(pvcore.fit_table(curves, cells=60).columns())
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_exact=True)
