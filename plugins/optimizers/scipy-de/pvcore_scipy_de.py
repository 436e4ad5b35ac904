"""SciPy's differential evolution, on pvcore's budget."""

import numpy as np
from scipy.optimize import differential_evolution

import pvcore
from pvcore.toolkit.physics import Floats

PVCORE_API = 1

_STRATEGIES = [
    base + crossover
    for base in ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")
    for crossover in ("bin", "exp")
]


def search(
    problem: pvcore.Problem, rng: np.random.Generator, population: int, strategy: str, recombination: float
) -> None:
    lower, upper = problem.lower, problem.upper

    def values(columns: Floats) -> Floats:
        return problem.evaluate(columns.T.clip(lower, upper))  # SciPy's scaling can round past a bound

    differential_evolution(
        values,
        list(zip(lower, upper)),
        strategy=strategy,
        recombination=recombination,
        init=problem.initial_points(population),
        seed=rng,
        vectorized=True,
        updating="deferred",
        polish=False,
        # Only the budget ends the run: no spread of values is below a negative tolerance.
        maxiter=problem.remaining,
        tol=0,
        atol=-1,
    )


def check(strategy: str) -> None:
    if strategy not in _STRATEGIES:
        raise ValueError(f"strategy must be one of {', '.join(_STRATEGIES)}, not '{strategy}'.")


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            pvcore.Option("population", 75, "Number of members", minimum=6, maximum=10_000),
            pvcore.Option("strategy", "best1bin", "One of SciPy's strategies, such as rand1bin"),
            pvcore.Option("recombination", 0.7, "Chance of crossover", minimum=0, maximum=1),
        ],
        check=check,
        citation="Storn and Price 1997, J. Glob. Optim. 11, 341-359; Virtanen et al. 2020, Nat. Methods 17, 261-272",
        evidence="It runs SciPy's own implementation.",
    )
