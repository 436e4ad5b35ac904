"""CMA-ES from the cma package, restarted as IPOP or BIPOP until the budget is spent."""

import math
import warnings

import cma
import numpy as np

import pvcore

PVCORE_API = 1


def _run(
    problem: pvcore.Problem, rng: np.random.Generator, population: int, sigma: float, most: float
) -> int:
    """Run from a uniform point until cma stops or ``most`` evaluations are spent, and return how many were."""
    lower, upper, first = problem.lower, problem.upper, problem.evaluations
    free = np.flatnonzero(lower < upper)
    settings = {
        "bounds": [0, 1],
        "verbose": -9,
        "signals_filename": "",
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # any other seed would reset NumPy's global generator
        "popsize": population,
    }
    strategy = cma.CMAEvolutionStrategy(rng.random(_dimensions(problem)), sigma, settings)
    while problem.remaining and not strategy.stop():
        shares = strategy.ask()
        points = np.tile(lower, (population, 1))
        points[:, free] += np.array(shares)[:, : free.size] * (upper - lower)[free]
        values = problem.evaluate(points.clip(lower, upper))
        with warnings.catch_warnings(action="ignore"):  # it warns of each +inf, and ranks it last
            strategy.tell(shares, values.tolist())
        if problem.evaluations - first + population > most:
            break
    return problem.evaluations - first


def _dimensions(problem: pvcore.Problem) -> int:
    """cma needs two; a spare one changes nothing."""
    return max(int(np.count_nonzero(problem.lower < problem.upper)), 2)


def search(
    problem: pvcore.Problem, rng: np.random.Generator, population: int, sigma: float, restarts: str = "ipop"
) -> None:
    population = population or 4 + int(3 * math.log(_dimensions(problem)))
    spent_small, spent_large, doublings = _run(problem, rng, population, sigma, math.inf), 0, 0
    while problem.remaining:
        if restarts == "bipop" and spent_small < spent_large:
            size = int(population * 2 ** (doublings * rng.random() ** 2))
            spent_small += _run(problem, rng, size, sigma * 0.01 ** rng.random(), spent_large / 2)
        else:
            doublings += 1
            spent_large += _run(problem, rng, population * 2**doublings, sigma, math.inf)


def check(population: int, restarts: str) -> None:
    if 0 < population < 4:
        raise ValueError("population must be at least 4, or 0 for the usual size.")
    if restarts not in ("ipop", "bipop"):
        raise ValueError(f"restarts must be ipop or bipop, not '{restarts}'.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            pvcore.Option(
                "population", 0, "Of the first run; 0 is 4 + 3 ln(dimensions)", minimum=0, maximum=10_000
            ),
            pvcore.Option("sigma", 0.25, "First step, as a share of the box", minimum=1e-6, maximum=0.33),
            pvcore.Option(
                "restarts", "ipop", "ipop doubles the population each time; bipop adds small local runs"
            ),
        ],
        check=check,
        evaluations=20_000,
        citation="Hansen and Ostermeier 2001, Evol. Comput. 9, 159-195; restarts: Auger and Hansen 2005, IEEE CEC, "
        "and Hansen 2009, GECCO",
        evidence="It runs the cma package, by the method's author.",
    )
