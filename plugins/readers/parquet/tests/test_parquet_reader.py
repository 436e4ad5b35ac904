import datetime
import io

import numpy as np
import pytest

import pvcore
import pvcore.testing
from pvcore.toolkit.reading import Source

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

test_contract = pvcore.testing.contract_tests("reader", "parquet")

VOLTAGE = np.linspace(0, 0.6, 20)
CURRENT = 3 - 1e-9 * np.exp(VOLTAGE / 0.0276)


def parquet(**columns):
    pq.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


def test_long_form_reads_exactly_with_its_labels():
    content = parquet(
        serial=pa.array(["a,1"] * 20 + ["b"] * 20).dictionary_encode(),
        time=[datetime.datetime(2025, 3, 1, 10)] * 40,
        extra=[{"x": 1}] * 40,
        voltage=np.tile(VOLTAGE, 2),
        current=np.tile(CURRENT, 2),
        __index_level_0__=np.arange(40),
    )
    first, second = pvcore.read_curves(Source("t.parquet", content))
    assert (first.name, second.name, first.labels["time"]) == ("a,1", "b", "2025-03-01 10:00:00")
    assert (second.voltage.tolist(), second.current.tolist()) == (VOLTAGE.tolist(), CURRENT.tolist())


def test_one_curve_a_row_in_list_columns():
    currents = [CURRENT.tolist(), None, [None, *CURRENT[1:]]]
    content = parquet(id=[*"abc"], voltage=[VOLTAGE.tolist()] * 3, current=currents)
    curves = pvcore.read_curves(Source("t.parquet", content))
    assert [curve.current.tolist() for curve in curves] == [CURRENT.tolist(), [], CURRENT[1:].tolist()]


def test_damaged_empty_and_oversized_files_are_refused(monkeypatch):
    content = parquet(voltage=VOLTAGE, current=CURRENT)
    with pytest.raises(pvcore.InputError, match="damaged Parquet"):
        pvcore.read_curves(Source("t.parquet", content[:-20]))
    with pytest.raises(pvcore.InputError, match="no rows"):
        pvcore.read_curves(Source("t.parquet", parquet(voltage=VOLTAGE[:0], current=CURRENT[:0])))
    monkeypatch.setattr("pvcore.toolkit.parquet.MAX_BYTES", 100)
    with pytest.raises(pvcore.InputError, match="unpacks to more"):
        pvcore.read_curves(Source("t.parquet", content))
