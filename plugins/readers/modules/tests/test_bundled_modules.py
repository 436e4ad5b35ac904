import attrs
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("reader", "modules")


def test_the_values_are_the_papers(shared_data):
    for printed in pvcore.read_datasheets(shared_data / "datasheets.csv")[:4]:
        assert pvcore.read_datasheets(printed.name) == [attrs.evolve(printed, warnings=())]


@pytest.mark.parametrize("spelling", ["STP050D-12/MEA", "stp050d-12-mea", "STP050D"])
def test_a_name_may_be_spelled_loosely(spelling):
    (sheet,) = pvcore.read_datasheets(spelling)
    assert (sheet.name, sheet.i_sc, sheet.alpha_sc) == ("STP050D-12/MEA", 3.13, None)


def test_a_near_miss_lists_the_names():
    with pytest.raises(pvcore.InputError, match="KC200GT, SM55"):
        pvcore.read_datasheets("KC200")


def test_a_name_given_as_a_curve_is_sent_to_the_right_command():
    with pytest.raises(pvcore.InputError, match="Use pvcore datasheet"):
        pvcore.fit("KC200GT")


def test_relabelling_the_conditions_draws_a_warning():
    (sheet,) = pvcore.read_datasheets("SM55", temperature=50)
    assert sheet.temperature == 50
    assert "pvcore simulate" in sheet.warnings[0]
