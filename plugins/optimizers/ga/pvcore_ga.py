"""A standard real-coded genetic algorithm, not that of any one paper."""

import pvcore
from pvcore.toolkit.heuristics.box import blocks, bounds, clip
from pvcore.toolkit.heuristics.chance import Stream, new_stream, tournament, uniform, uniforms
from pvcore.toolkit.heuristics.functions import log
from pvcore.toolkit.heuristics.population import first_population, keep_fittest, new_trials, population_option
from pvcore.toolkit.jit import compiled
from pvcore.toolkit.lanes import Lanes, exp, load, store, where
from pvcore.toolkit.physics import Floats

PVCORE_API = 1


@compiled(allocates=False, inline=True)
def _spread(stream: Stream, index: float) -> Lanes:
    """U^(1/(index + 1)): near 1, and the nearer the higher the index."""
    return exp(log(1.0 - uniforms(stream)) * (1.0 / (index + 1.0)))


@compiled(allocates=False)
def _cross(
    problem: pvcore.Problem,
    stream: Stream,
    members: Floats,
    values: Floats,
    pc: float,
    eta: float,
    children: Floats,
) -> None:
    """Simulated binary crossover. An odd population drops its last child."""
    for i in range(0, len(members), 2):
        mother, father = members[tournament(stream, values)], members[tournament(stream, values)]
        rate = 0.5 if uniform(stream) < pc else 0.0
        for j in blocks(problem):
            a, b, beta = load(mother, j), load(father, j), _spread(stream, eta)
            beta = where(uniforms(stream) < 0.5, beta, 1.0 / beta) * where(uniforms(stream) < 0.5, 1.0, -1.0)
            shift = where(uniforms(stream) < rate, 0.5 * (1.0 - beta) * (b - a), 0.0)
            store(children[i], j, a + shift)
            if i + 1 < len(members):
                store(children[i + 1], j, b - shift)


@compiled(allocates=False)
def _mutate(problem: pvcore.Problem, stream: Stream, children: Floats, eta: float) -> None:
    """Polynomial mutation, of one dimension on average."""
    for i in range(len(children)):
        for j in blocks(problem):
            lower, upper = bounds(problem, j)
            step = (1.0 - _spread(stream, eta)) * where(uniforms(stream) < 0.5, upper - lower, lower - upper)
            y = load(children[i], j) + where(uniforms(stream) < 1.0 / problem.dimensions, step, 0.0)
            store(children[i], j, clip(problem, j, y))


@compiled
def search(problem: pvcore.Problem, population: int, pc: float, eta_c: float, eta_m: float) -> None:
    stream = new_stream(problem.seed)
    members, values = first_population(problem, population)
    children, child_values = new_trials(problem, population)
    while problem.next_iteration():
        _cross(problem, stream, members, values, pc, eta_c, children)
        _mutate(problem, stream, children, eta_m)
        problem.evaluate_into(children, child_values)
        keep_fittest(members, values, children, child_values)


@pvcore.hookimpl
def pvcore_optimizer() -> pvcore.Optimizer:
    return pvcore.Optimizer(
        search=search,
        options=[
            population_option(50, least=2),
            pvcore.Option("pc", 0.9, "Chance that a pair of parents crosses", minimum=0, maximum=1),
            pvcore.Option("eta_c", 20.0, "Distribution index of the crossover", minimum=0),
            pvcore.Option("eta_m", 20.0, "Distribution index of the mutation", minimum=0),
        ],
        counts_iterations=True,
        citation="Deb and Agrawal 1995, Complex Systems 9, 115-148 (the crossover)",
        evidence="A common textbook design, chosen here.",
    )
