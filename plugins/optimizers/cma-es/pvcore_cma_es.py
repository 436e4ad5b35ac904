"""CMA-ES from the cma package, restarted with a doubled population until the budget is spent."""

import math
import warnings

import cma
import numpy as np

import pvcore

PVCORE_API = 1


def search(problem: pvcore.Problem, rng: np.random.Generator, population: int, sigma: float) -> None:
    lower, upper = problem.lower, problem.upper
    free = np.flatnonzero(lower < upper)
    size = max(free.size, 2)  # cma needs two dimensions; a spare one changes nothing
    population = population or 4 + int(3 * math.log(size))
    settings = {
        "bounds": [0, 1],
        "verbose": -9,
        "signals_filename": "",
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # any other seed would reset NumPy's global generator
    }
    while problem.remaining:
        strategy = cma.CMAEvolutionStrategy(rng.random(size), sigma, settings | {"popsize": population})
        while problem.remaining and not strategy.stop():
            shares = strategy.ask()
            points = np.tile(lower, (population, 1))
            points[:, free] += np.array(shares)[:, : free.size] * (upper - lower)[free]
            values = problem.evaluate(points.clip(lower, upper))
            with warnings.catch_warnings(action="ignore"):  # it warns of each +inf, and ranks it last
                strategy.tell(shares, values.tolist())
        population *= 2


def check(population: int) -> None:
    if 0 < population < 4:
        raise ValueError("population must be at least 4, or 0 for the usual size.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            pvcore.Option(
                "population", 0, "Of the first run; 0 is 4 + 3 ln(dimensions)", minimum=0, maximum=10_000
            ),
            pvcore.Option("sigma", 0.25, "First step, as a share of the box", minimum=1e-6, maximum=0.33),
        ],
        check=check,
        evaluations=20_000,
        citation="Hansen and Ostermeier 2001, Evol. Comput. 9, 159-195; restarts: Auger and Hansen 2005, IEEE CEC",
    )
