"""A table that is read in pieces must give the rows that it gives when read whole."""

import numpy as np
import pytest

import pvcore


def assert_as_fit(name, **options):
    found = pvcore.batch(name, jobs=1, **options).to_dict("records")
    for row, result in zip(found, pvcore.fit_all(name, **options), strict=True):
        known = {key: value for key, value in result.to_row().items() if value is not None and value == value}
        assert {key: value for key, value in row.items() if value == value and value is not None} == known | {
            "file": name
        }


def cells_changed(lines, change):
    return [lines[0], *(",".join(change(at, line.split(","))) for at, line in enumerate(lines[1:]))]


def stamp(number):
    return f"2025-03-01 {number // 60:02}:{number % 60:02}:00"


def plain(make):
    return make(100)


def serial_and_time(make):
    return make(100, head="serial,time", lead=lambda k: f'"M,{k}",{stamp(k)}')


def time_alone(make):
    return make(100, head="time", lead=stamp)


def named_once(make):
    return cells_changed(make(100), lambda at, cells: ["" if at % 30 else cells[0], *cells[1:]])


def european_milliamperes(make):
    lines = cells_changed(make(100), lambda at, cells: [*cells[:4], f"{-1000 * float(cells[4]):.2f}"])
    rows = [line.replace(",", ";").replace(".", ",") for line in lines[1:]]
    return ["Zellen: 60", "", "Kurve;G [W/m²];T [°C];U [V];I [mA]", *rows]


def spaces(make):
    return [line.replace(",", "  ") for line in make(100)]


def junk(make):
    def spoil(at, cells):
        current = {1510: "", 2012: "oops"}.get(at, "0" if 2400 <= at < 2430 else cells[4])
        return [*cells[:3], *(["0", "0"] if at in (1228, 1229) else [cells[3], current])]

    return cells_changed(make(100), spoil)


def out_and_back(make):
    head, *rows = make(50)
    return [
        head,
        *(row for at in range(0, 1500, 30) for row in rows[at : at + 30] + rows[at : at + 29][::-1]),
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "layout",
    [plain, serial_and_time, time_alone, named_once, european_milliamperes, spaces, junk, out_and_back],
)
def test_pieces_alone_give_the_rows_of_fit(layout, end, long_lines, save, pieces_only):
    assert_as_fit(save("line.csv", layout(long_lines), end))
    assert len(pieces_only) > 3


def test_one_curve_a_row(sweeps, save, pieces_only):
    voltage, current = np.array(sweeps(1)[0]).T[2:]
    rows = [",".join([stamp(k), *map(str, (current + 1e-3 * k).round(5))]) for k in range(300)]
    assert_as_fit(save("day.csv", [",".join(["time", *map(str, voltage)]), *rows]))
    assert len(pieces_only) > 3


def retested(make):
    return make(100, head="serial,time", lead=lambda k: f"M{ {50: 49, 90: 3}.get(k, k) },{stamp(k)}")


def footer(make):
    return [*make(100), "", "Cells: 60"]


def by_voltage(make):
    head, *rows = make(100)
    return [head, *(row for point in range(30) for row in rows[point::30])]


def torn(make):
    lines = make(100)
    return lines[:1516] + lines[1531:] + lines[1516:1531]


def clipped(make):
    return cells_changed(
        make(100), lambda at, cells: [*cells[:4], "-1" if at % 30 > 26 + at // 1500 else cells[4]]
    )


def stray(make):
    lines = serial_and_time(make)
    return [*lines[:2000], "paper jam", *lines[2000:]]


@pytest.mark.parametrize("layout", [stray, retested, footer, by_voltage, torn, clipped])
def test_a_table_whose_parts_bear_on_each_other_is_read_whole(layout, long_lines, save, small_pieces):
    assert_as_fit(save("line.csv", layout(long_lines)))


def test_a_torn_curve_is_never_fitted_in_halves(long_lines, save):
    found = pvcore.batch(save("line.csv", torn(long_lines)))
    whole = pvcore.batch(save("whole.csv", long_lines(100)))
    assert found["rmse"].tolist() == whole["rmse"].tolist()


@pytest.mark.parametrize("interruption", ["# a comment", "curve,irradiance,temperature,voltage,current"])
def test_a_line_amid_a_curve_does_not_split_it(long_lines, save, interruption):
    head, *rows = long_lines(6)
    rows = [
        row.replace(row.split(",")[1], str(900 - 100 * abs(at // 30 - 2.5))) for at, row in enumerate(rows)
    ]
    found = pvcore.batch(save("line.csv", [head, *rows[:100], interruption, *rows[100:]]))
    assert found["name"].tolist() == [*"123456"]


def test_a_torn_curve_fails_where_the_table_is_too_long_to_join_it(long_lines, save, pieces_only):
    found = pvcore.batch(save("line.csv", torn(long_lines)), output="out.json")
    failed = found[found["status"] == "failed"]
    assert failed["name"].tolist() == ["51 #1", "51 #2"]
    assert failed["messages"].str.contains("not adjacent").all()
    assert failed["ideality"].isna().all()
    assert [result.status for result in pvcore.read_results("out.json")] == found["status"].tolist()


def test_a_retest_is_numbered_through_a_table_too_long_to_read_whole(long_lines, save, pieces_only):
    found = pvcore.batch(save("line.csv", retested(long_lines)), cells=60)
    assert found["name"][[3, 4, 48, 49, 50, 90]].tolist() == [
        "M3 #1",
        "M4",
        "M48",
        "M49 #1",
        "M49 #2",
        "M3 #2",
    ]
    assert found["time"].tolist() == [stamp(k) for k in range(100)]
    assert "failed" not in set(found["status"])


def test_a_line_that_spoils_a_piece_fails_only_its_curve(long_lines, save, small_pieces):
    lines = long_lines(100)
    lines[2000] = lines[2000].rpartition(",")[0].rpartition(",")[0] + ",20,5,4,25"
    with pytest.raises(pvcore.InputError, match="line 2001"):
        pvcore.read_curves(save("line.csv", lines))
    found = pvcore.batch("line.csv")
    assert found["name"].tolist() == [str(number) for number in range(1, 101)]
    assert found["name"][found["status"] == "failed"].tolist() == ["67"]
    assert "line 2001" in found["messages"][66]


def test_a_table_that_can_be_neither_cut_nor_read_whole_is_refused(
    long_lines, save, small_pieces, monkeypatch
):
    monkeypatch.setattr("pvcore.sources.MAX_BYTES", 50_000)
    with pytest.raises(pvcore.InputError, match="Sort it by curve"):
        pvcore.batch(save("line.csv", by_voltage(long_lines)))


def test_no_pair_of_sweeps_is_parted_between_jobs(long_lines, save, monkeypatch):
    monkeypatch.setattr("pvcore_batch.settings._MOST_CURVES_IN_JOB", 3)
    curves = pvcore.read_curves(save("line.csv", out_and_back(long_lines)))[:20]
    expected = pvcore.fit_table(curves).columns()["hysteresis_index"]
    assert np.isfinite(expected).all()
    for source in (curves, iter(curves)):
        assert pvcore.batch(source, jobs=1)["hysteresis_index"].tolist() == expected.tolist()
