import pytest

import pvcore
import pvcore.testing
from pvcore.toolkit.reading import Source

test_contract = pvcore.testing.contract_tests("reader", "pan")

PAN = """PVObject_=pvModule
  PVObject_Commercial=pvCommercial
    Model=Sönne 410
  End of PVObject pvCommercial
  NCelS=54
  NCelP=2
  GRef=1000
  TRef=25.0
  PNom=410.0
  Isc=13.900
  Voc=37.40
  Imp=13.100
  Vmp=31.30
  muISC=6.67
  muVocSpec=-101.0
  muPmpReq=-0.350
  Gamma=0.980
End of PVObject pvModule
"""


def read(text, encoding="utf-8", name="module.txt"):
    return pvcore.read_datasheets(Source(name, text.encode(encoding)))[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("text", [PAN, PAN.replace("\n", "\r\n"), PAN.replace(".", ",")])
def test_the_makers_values_are_read_in_pvsysts_units(text, encoding):
    sheet = read(text, encoding)
    assert (sheet.name, sheet.cells, sheet.i_sc, sheet.v_mp) == ("Sönne 410", 54, 13.9, 31.3)
    assert (sheet.alpha_sc, sheet.beta_voc, sheet.gamma_pmp) == pytest.approx((0.00667, -0.101, -0.35))
    assert sheet.doubts() == []


def test_a_real_file(shared_data):
    (sheet,) = pvcore.read_datasheets(shared_data / "ET-M772BH550GL.PAN")
    assert (sheet.name, sheet.cells, sheet.v_oc, sheet.i_mp) == ("ET-M772BH550GL", 72, 49.9, 13.11)
    assert (sheet.alpha_sc, sheet.beta_voc, sheet.gamma_pmp) == pytest.approx((0.00728, -0.128, -0.34))


def test_a_coefficient_of_zero_is_unknown():
    assert read(PAN.replace("-101.0", "0.0")).beta_voc is None


def test_a_file_cut_short_draws_a_warning():
    assert "cut short" in read(PAN[: PAN.index("350")] + "3").warnings[0]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("\x00\x01\x02;Maker;Model\xa6\x00\x00\x80" * 9, "old.PAN", "binary PAN"),
        ("\x08pvModule\x00\x00\x03\x01" * 9, "renamed.dat", "binary PAN"),
        (PAN.replace("pvModule", "pvGInverter"), "a.OND", "pvGInverter, not a module"),
        (PAN.replace("  Voc=37.40\n", ""), "a.PAN", "a.PAN: No value is given for v_oc"),
        (PAN + PAN.replace("13.900", "14"), "a.PAN", "line 28: a second Isc"),
    ],
)
def test_other_files_are_named_for_what_they_are(text, name, message):
    with pytest.raises(pvcore.InputError, match=message):
        read(text, "latin-1", name)
