import attrs
import numpy as np
import pytest

import pvcore
import pvcore.testing

test_contract = pvcore.testing.contract_tests("objective", "weighted")


def test_equal_noise_gives_the_plain_fit():
    plain = pvcore.fit("rtc-france")
    weighted = pvcore.fit("rtc-france", objective="weighted", set={"current_noise": 1e-3})
    assert weighted.parameters == pytest.approx(plain.parameters, rel=1e-6)
    assert weighted.value == pytest.approx(plain.value / 1e-3)


def test_the_right_noise_gives_a_value_near_one_and_better_parameters(simulated):
    rng, (exact, truth) = np.random.default_rng(0), simulated()
    curves = [
        attrs.evolve(
            exact,
            voltage=exact.voltage + rng.normal(0, 0.03, 100),
            current=exact.current + rng.normal(0, 0.002, 100),
        )
        for _ in range(60)
    ]
    weighted = pvcore.fit_all(
        curves, objective="weighted", set={"current_noise": 0.002, "voltage_noise": 0.03}
    )

    def error(results):
        return np.mean([abs(result.parameters["ideality"] - truth["ideality"]) for result in results])

    assert np.mean([result.value for result in weighted]) == pytest.approx(1, abs=0.06)
    assert error(weighted) < 0.5 * error(pvcore.fit_all(curves))


@pytest.mark.parametrize(
    ("noise", "words"), [({}, "No noise was stated"), ({"current_noise": 1e-5}, "77 times")]
)
def test_says_when_the_noise_is_assumed_or_contradicted(noise, words):
    assert words in pvcore.fit("rtc-france", objective="weighted", set=noise).messages[-1]
