import io
import math

import pytest

import pvcore
import pvcore.testing
from pvcore.toolkit.reports import Report, Table, render

pq = pytest.importorskip("pyarrow.parquet")

test_contract = pvcore.testing.contract_tests("writer", "parquet")


def test_columns_keep_their_types_and_unknown_values_are_null():
    table = Table(["name", "count", "value", "mixed"], [["=a", 1, math.nan, "x"], ["b", None, 0.1, 2]])
    content = render(Report(title="", document=dict, table=lambda: table, blocks=list), "parquet")
    assert pq.read_table(io.BytesIO(content)).to_pydict() == {
        "name": ["=a", "b"],
        "count": [1, None],
        "value": [None, 0.1],
        "mixed": ["x", "2"],
    }
