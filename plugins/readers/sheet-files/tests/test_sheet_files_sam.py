import json
from pathlib import Path

import pytest

import pvcore
from pvcore.toolkit.reading import Source

FIELDS = ("i_sc", "v_oc", "i_mp", "v_mp", "cells", "alpha_sc", "beta_voc", "gamma_pmp")
# With an Isc near 1 A and a Voc near 100 V, the size of a bare coefficient cannot tell its unit.
MODULE = (1.2, 92.0, 1.08, 71.0, 116, 0.0007, -0.27, -0.25)
SPELLINGS = {
    "pvlib": "I_sc_ref V_oc_ref I_mp_ref V_mp_ref N_s alpha_sc beta_oc gamma_r",
    "cec": "cec_i_sc_ref cec_v_oc_ref cec_i_mp_ref cec_v_mp_ref cec_n_s cec_alpha_sc cec_beta_oc cec_gamma_r",
    "solver": "Isc Voc Imp Vmp Nser alpha_isc beta_voc gamma_pmp",
    "6par": "6par_isc 6par_voc 6par_imp 6par_vmp 6par_nser 6par_aisc 6par_bvoc 6par_gpmp",
    "PySAM": "sixpar_isc sixpar_voc sixpar_imp sixpar_vmp sixpar_nser sixpar_aisc sixpar_bvoc sixpar_gpmp",
}
RECORD = dict(zip(SPELLINGS["pvlib"].split(), MODULE))


def values(sheet):
    return tuple(getattr(sheet, field) for field in FIELDS)


def as_csv(record):
    return Source("a.csv", f"{','.join(record)}\n{','.join(map(str, record.values()))}\n".encode())


def as_json(record):
    return Source("a.json", json.dumps(record).encode())


@pytest.mark.parametrize("form", [dict, as_csv, as_json])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_names_of_sam_and_pvlib_imply_their_units(spelling, form):
    (sheet,) = pvcore.read_datasheets(form(dict(zip(SPELLINGS[spelling].split(), MODULE))))
    assert (values(sheet), sheet.notes, sheet.warnings) == (MODULE, (), ())


@pytest.mark.parametrize("form", [dict, as_csv])
def test_sandias_current_coefficient_is_a_share(form):
    names = "snl_isco snl_voco snl_impo snl_vmpo snl_series_cells snl_aisc snl_bvoco"
    (sheet,) = pvcore.read_datasheets(form(dict(zip(names.split(), MODULE))))
    assert values(sheet) == pytest.approx((*MODULE[:5], 0.0007 * 1.2, -0.27, None))


@pytest.mark.parametrize("form", [dict, as_csv])
def test_pvsysts_ideality_is_no_power_coefficient(form):
    (sheet,) = pvcore.read_datasheets(form({"gamma_ref": 1.4, "mu_gamma": -0.0004} | RECORD))
    assert values(sheet) == MODULE


@pytest.mark.parametrize("form", [dict, as_csv])
def test_the_technology_is_passed_on(form):
    (sheet,) = pvcore.read_datasheets(
        form({"Material": "glass", "Technology": "CdTe", "Name": "One"} | RECORD)
    )
    assert (sheet.name, sheet.technology, values(sheet)) == ("One", "CdTe", MODULE)


def test_a_series_and_a_frame_in_either_orientation():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(
        {"T": RECORD, "Lacking": RECORD | {"gamma_r": float("nan")}, "Bad": RECORD | {"V_mp_ref": 99}}
    )
    for table in (frame, frame.T, frame.T.rename_axis("Name").reset_index()):
        first, second, third = pvcore.read_datasheets(table)
        assert (first.name, values(first)) == ("T", MODULE)
        assert (second.name, second.gamma_pmp) == ("Lacking", None)
        assert (third.name, "must be below" in third.refusal) == ("Bad", True)
    for one in (frame["T"], frame[["T"]], frame[["T"]].T):
        assert [(each.name, values(each)) for each in pvcore.read_datasheets(one)] == [("T", MODULE)]


@pytest.mark.parametrize(("name", "file"), [("CECMod", "*cec-modules*"), ("SandiaMod", "*sandia-modules*")])
def test_pvlibs_lists_read_as_their_files_do(name, file):
    pvlib = pytest.importorskip("pvlib")
    lines = next((Path(pvlib.__file__).parent / "data").glob(file)).read_bytes().splitlines(keepends=True)
    expected = pvcore.read_datasheets(Source("list.csv", b"".join(lines[:403])))
    frame = pvlib.pvsystem.retrieve_sam(name).iloc[:, :400]
    for table in (frame, frame.T):
        sheets = pvcore.read_datasheets(table)
        assert [sheet.name for sheet in sheets] == list(frame.columns)
        for sheet, other in zip(sheets, expected, strict=True):
            assert values(sheet) == pytest.approx(values(other), nan_ok=True)
            assert (sheet.notes, sheet.technology) == (other.notes, other.technology)


@pytest.mark.parametrize("case", ["sam-names.csv", "sam-names.json", "pvlib-record.json"])
def test_the_shared_cases(case, shared_data):
    (sheet,) = pvcore.read_datasheets(shared_data / "cases" / case)
    assert values(sheet) == (8.993, 39.031, 8.45, 31.717, 60, 0.004, -0.1404, -0.448)
    assert (sheet.temperature, sheet.notes, sheet.doubts()) == (25, (), [])


def test_messages_keep_their_codes_through_the_place_put_before_them():
    table = b"name,isc,voc,imp,vmp,cells,beta,Pmax\na,8.2,33,x,26,54,,\nb,8.2,33,7.6,26,54,-123,250\n"
    bad, doubtful = pvcore.read_datasheets(Source("a.csv", table))
    assert (bad.refusal.code, bad.refusal[:13]) == ("datasheet-value-unreadable", "a.csv, line 2")
    assert [each.code for each in (*doubtful.warnings, *doubtful.notes)] == [
        "stated-power-differs",
        "coefficient-unit-inferred",
    ]
    with pytest.raises(pvcore.InputError) as refusal:
        pvcore.read_datasheets(RECORD | {"Isc": 1.2})
    assert refusal.value.message.code == "value-given-twice"


def test_a_module_is_chosen_by_pvlibs_spelling_of_its_name():
    table = b"name,isc,voc,imp,vmp,cells\nAcme Inc. A-200 (b),8.2,33,7.6,26,54\nAcme Inc. A-200,8.3,33,7.6,26,54\n"
    for spelling, i_sc in (("Acme_Inc__A_200__b_", 8.2), ("Acme_Inc__A_200", 8.3)):
        assert pvcore.read_datasheets(Source("a.csv", table), curve=spelling)[0].i_sc == i_sc
