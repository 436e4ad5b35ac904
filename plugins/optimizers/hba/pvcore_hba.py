"""The honey badger algorithm."""

import math

import pvcore
from pvcore.toolkit.heuristics.box import blocks, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, uniform, uniforms
from pvcore.toolkit.heuristics.functions import cos_turns
from pvcore.toolkit.heuristics.population import (
    first_best,
    first_population,
    follow_best,
    greedy,
    new_trials,
    population_option,
    progress_at,
    squared_distance,
)
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import load, store
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


_EPSILON = 2.22e-16


@compiled(allocates=False)
def _forage(
    problem: pvcore.Problem,
    stream: Stream,
    badgers: Floats,
    prey: Floats,
    alpha: float,
    beta: float,
    trials: Floats,
) -> None:
    for i in range(len(badgers)):
        following = i + 1 if i + 1 < len(badgers) else 0
        strength = squared_distance(badgers[i], badgers[following], _EPSILON)
        distance = max(squared_distance(badgers[i], prey, _EPSILON), 1e-300)
        intensity = uniform(stream) * strength / (4.0 * math.pi * distance)
        sign, digs = 1.0 if uniform(stream) < 0.5 else -1.0, uniform(stream) < 0.5
        for j in blocks(problem):
            g = load(prey, j)
            move = alpha * uniforms(stream) * (g - load(badgers[i], j))
            if digs:
                cardioid = abs(cos_turns(uniforms(stream)) * (1.0 - cos_turns(uniforms(stream))))
                move = beta * intensity * g + move * cardioid
            store(trials[i], j, clip(problem, j, g + sign * move))


@compiled
def search(problem: pvcore.Problem, population: int, beta: float, c: float) -> None:
    stream = new_stream(problem.seed)
    badgers, values = first_population(problem, population)
    trials, trial_values = new_trials(problem, population)
    prey, prey_value = first_best(badgers, values)
    while problem.next_iteration():
        alpha = c * math.exp(-progress_at(problem, 1))
        _forage(problem, stream, badgers, prey, alpha, beta, trials)
        problem.evaluate_into(trials, trial_values)
        greedy(badgers, values, trials, trial_values, ties=False)
        prey_value = follow_best(badgers, values, prey, prey_value)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=2),
            pvcore.Option("beta", 6.0, "Weight of the smell intensity in digging", minimum=0),
            pvcore.Option("c", 2.0, "First value of the density factor", minimum=0),
        ],
        counts_iterations=True,
        citation="Hashim, Houssein, Hussain, Mabrouk and Al-Atabany 2022, Math. Comput. Simul. 192, 84-110",
        evidence="A third party's copy of the authors' code.",
    )
