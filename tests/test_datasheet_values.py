"""Datasheets as values: what is refused, what is doubted, and the units of coefficients."""

import math

import attrs
import pytest

import pvcore
from pvcore.toolkit.sheets import Quantity, build_datasheet, parse_quantity

SHEET = {"i_sc": 8.21, "v_oc": 32.9, "i_mp": 7.61, "v_mp": 26.3, "cells": 54}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"v_mp": 32.9}, "v_mp.*below v_oc"),
        ({"i_mp": 8.5}, "i_mp.*below i_sc"),
        ({"i_mp": 4.0}, "i_mp.*half"),
        ({"v_oc": -32.9}, "v_oc"),
        ({"i_sc": math.nan}, "i_sc"),
        ({"i_sc": None}, "i_sc"),
        ({"v_mp": "much"}, "v_mp"),
        ({"cells": 54.5}, "cells"),
        ({"irradiance": 0}, "irradiance"),
        ({"alpha_sc": -0.123, "beta_voc": 0.00318}, "alpha_sc.*beta_voc.*swapped"),
        ({"beta_voc": 0.123}, "beta_voc must be negative"),
        ({"gamma_pmp": 0.45}, "gamma_pmp must be negative"),
        ({"alpha_sc": -0.123}, "alpha_sc.*sign"),
        ({"alpha_sc": 3.18}, "alpha_sc.*unit"),
        ({"beta_voc": -123}, "beta_voc.*unit"),
        ({"gamma_pmp": -0.0045}, "gamma_pmp.*unit"),
    ],
)
def test_an_impossible_sheet_cannot_be_made(change, named):
    with pytest.raises(pvcore.InputError, match=named):
        pvcore.Datasheet(**SHEET | change)
    with pytest.raises(pvcore.InputError, match=named):
        attrs.evolve(pvcore.Datasheet(**SHEET), **change)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [({"cells": 108}, "--cells 54"), ({"alpha_sc": -0.001}, "alpha_sc"), ({"beta_voc": -0.03}, "beta_voc")],
)
def test_a_likely_slip_is_doubted(change, doubt):
    assert pvcore.Datasheet(**SHEET).doubts() == []
    (message,) = pvcore.Datasheet(**SHEET | change).doubts()
    assert doubt in message


@pytest.mark.parametrize(
    ("field", "text", "expected"),
    [
        ("alpha_sc", "3.18mA/°C", 0.00318),
        ("alpha_sc", "+0,05 % / K", 0.004105),
        ("alpha_sc", "3.18e-3 A/degC", 0.00318),
        ("alpha_sc", "500 ppm/℃", 0.004105),
        ("alpha_sc", "0.0005 1/K", 0.004105),
        ("beta_voc", "−123mV/K", -0.123),
        ("beta_voc", "-0.27%/K", -0.08883),
        ("beta_voc", "-0.0027/K", -0.08883),
        ("gamma_pmp", "-0.35 %/ºC", -0.35),
        ("gamma_pmp", "-1.000715 W/K", -0.5),
        ("i_sc", "8210 mA", 8.21),
        ("noct", "45±2 °C", 45),
    ],
)
def test_units_are_converted(field, text, expected):
    sheet = build_datasheet("m", SHEET | {field: text})
    assert getattr(sheet, field) == pytest.approx(expected)
    assert not sheet.notes


@pytest.mark.parametrize(
    ("field", "text", "expected"),
    [("alpha_sc", "3.18", 0.00318), ("beta_voc", "-123", -0.123), ("gamma_pmp", "-0.0045", -0.45)],
)
def test_a_bare_number_with_one_believable_unit_is_read_with_a_note(field, text, expected):
    sheet = build_datasheet("m", SHEET | {field: text})
    assert getattr(sheet, field) == pytest.approx(expected)
    assert "no unit" in sheet.notes[0]


def test_a_bare_number_in_doubt_is_questioned():
    assert "-0.27V/K or -0.27%/K" in build_datasheet("m", SHEET | {"beta_voc": "-0.27"}).refusal


def test_an_implied_unit_holds_but_a_likelier_one_draws_a_warning():
    sheet = build_datasheet("m", SHEET | {"beta_voc": Quantity(-0.27, implied="V/K")})
    assert sheet.beta_voc == -0.27
    assert "%/K would be more typical" in sheet.warnings[0]


def test_the_unit_of_another_quantity_is_refused():
    assert "swapped" in build_datasheet("m", SHEET | {"alpha_sc": "-123mV/K"}).refusal
    assert "cannot be in V" in build_datasheet("m", SHEET | {"i_sc": "8.21 V"}).refusal


def test_the_stated_power_is_checked():
    assert not build_datasheet("m", SHEET | {"p_mp": 200}).warnings
    assert "220 W" in build_datasheet("m", SHEET | {"p_mp": 220}).warnings[0]


@pytest.mark.parametrize("text", ["", "A", "8.21 furlongs", "144 (6x24)", "1/3/2019", "8 to 9 A"])
def test_other_texts_are_no_quantities(text):
    assert parse_quantity(text) is None
