import pytest

import pvcore
from pvcore.toolkit.reading import Source, read_tables


def grid(text):
    return read_tables(Source("t.txt", text.encode()))[0]


@pytest.mark.parametrize(
    ("text", "separator", "decimal"),
    [
        ("a,b\n0.5,1.5\n", ",", "."),
        ("a;b\n0,5;1,5\n", ";", ","),
        ("a\tb\n0,5\t1,5\n", "\t", ","),
        ("a  b\n0,5 1,5\n", " ", ","),
        ("a, b\n0.5, 1.5\n", ",", "."),
        ("a,\tb\n0.5,\t1.5\n", ",", "."),
        ('"a","b"\n"0,5","1,5"\n', ",", ","),
        ("a|b\n0.5|1.5\n", "|", "."),
    ],
)
def test_separator_and_decimal_mark(text, separator, decimal):
    found = grid(text)
    assert (found.separator, found.decimal, list(found.rows[0])) == (separator, decimal, ["a", "b"])
    assert list(map(found.number, found.rows[1])) == [0.5, 1.5]


def test_keys_with_decimal_commas():
    assert list(grid("Isc;8,21\nVoc;32,9\n").rows) == [["Isc", "8,21"], ["Voc", "32,9"]]


def test_rows_keep_their_line_numbers():
    found = grid('5" wafer\r\n"two\r\nlines",b\r\n,\r\n1,2')
    assert list(found.rows) == [['5" wafer'], ["two lines", "b"], [], [], ["1", "2"]]
    assert found.place(4, 1) == "t.txt, line 5, column 2"


def test_the_shortcut_agrees_with_the_rows():
    found = grid("".join(f'"a, {n}",{n / 7!r},{"x" if n == 70 else n}\n' for n in range(100)) + "1,2\n")
    for start in (0, 50):
        for cells, column in zip(zip(*found.rows[start : start + 50]), found.bulk(start, start + 50)):
            assert list(column) == list(cells if column.dtype == object else map(float, cells))
    assert found.bulk(50, 101) is None


def test_limit_on_lines():
    with pytest.raises(pvcore.InputError, match="limit of 5,000,000 lines"):
        grid("1" + "\n" * 5_000_001)
