"""How often the models of real devices find the truth in made-up curves, and how seldom they invent a fault.

Files of measured curves without shade may be given as arguments, to count what --model auto makes of them.
"""

import sys
from collections import Counter

import numpy as np
from made_up_devices import ShadedModule, amorphous_module, cell_in_breakdown, shaded_module, unshaded_module

import pvcore


def _errors(module: ShadedModule, result: pvcore.FitResult) -> tuple[float, float, float]:
    """The largest error of the lights, of the shares, and that of the loss; infinite if the count is wrong."""
    groups = result.derived.get("groups", [])
    if len(groups) != module.lights.size:
        return np.inf, np.inf, np.inf
    lights, shares = np.array([(group["light"], group["share"]) for group in groups]).T
    loss = abs(result.derived["mismatch_loss"] - module.mismatch_loss)
    return np.abs(lights - module.lights).max(), np.abs(shares - module.shares).max(), loss


def _count_models(label: str, results: list[pvcore.FitResult]) -> None:
    print(f"{label}: {dict(Counter(result.model for result in results))}")


def main() -> None:
    rng = np.random.default_rng(0)
    modules = [shaded_module(rng, 2 + index % 3) for index in range(300)]
    for model in ("shaded", "auto"):
        results = pvcore.fit_all([module.curve for module in modules], model=model)
        errors = np.array([_errors(*pair) for pair in zip(modules, results)])
        counted, right = np.isfinite(errors[:, 0]), (errors <= (0.01, 0.02, 0.02)).all(axis=1)
        light, share, loss = errors[counted].max(axis=0)
        print(
            f"300 shaded modules, --model {model}: right count {counted.sum()}, all within tolerance {right.sum()}; "
            f"worst light {light:.4f}, share {share:.4f}, loss {100 * loss:.2f} points"
        )
    _count_models(
        "1,000 unshaded modules", pvcore.fit_all([unshaded_module(rng) for _ in range(1000)], model="auto")
    )
    for file in sys.argv[1:]:
        _count_models(file, pvcore.fit_all(file, model="auto"))

    cells = [cell_in_breakdown(rng) for _ in range(100)]
    found = [pvcore.fit(curve, model="breakdown").parameters["breakdown_voltage"] for curve, _ in cells]
    worst = max(abs(value / truth["breakdown_voltage"] - 1) for value, (_, truth) in zip(found, cells))
    print(f"100 cells in breakdown: worst breakdown_voltage {100 * worst:.2f} %")
    films = [amorphous_module(rng) for _ in range(100)]
    for given in (True, False):
        fits = [
            pvcore.fit(curve, model="thin-film", fix={"NsVbi": truth["NsVbi"]} if given else {})
            for curve, truth in films
        ]
        misses = [
            100 * abs(fit.parameters["d2mutau"] / truth["d2mutau"] - 1)
            for fit, (_, truth) in zip(fits, films)
        ]
        print(
            f"100 thin films, NsVbi {'given' if given else 'free'}: "
            f"d2mutau median {np.median(misses):.1f} %, worst {max(misses):.1f} %"
        )


if __name__ == "__main__":
    main()
