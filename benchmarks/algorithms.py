"""Prints the table of docs/algorithms.md: 30 runs of every metaheuristic on the papers' first problem."""

import numpy as np

import pvcore

PAPERS = ["gwo", "i-gwo", "cs", "gwocs", "hho", "whho", "hba", "who"]
WOLVES = ["mgwo", "egwo", "igwo-long"]
SWARMS = ["sca", "woa", "ehho", "pso", "fpso", "clpso", "blpso", "abc", "abso", "bmo"]
CLASSES = ["jaya", "ijaya", "pgjaya", "tlbo", "gotlbo", "stlbo", "tlabc"]
NAMES = [*PAPERS, *WOLVES, *SWARMS, *CLASSES, "de-bbo", "ga", "de", "l-shade", "jso", "random"]
PAPERS_ITERATIONS = {"i-gwo": 25_000, "hba": 10_000, "who": 10_000}
PAPERS_ITERATIONS |= dict.fromkeys(["hho", "whho", "ehho", "fpso", "abso", "bmo"], 5000)
EVALUATIONS = 50_000


def fit(
    name: str, seed: int = 0, evaluations: int | None = None, iterations: int | None = None, **options: str
) -> pvcore.FitResult:
    return pvcore.fit(
        "rtc-france",
        objective="rmse-residual",
        box="literature",
        optimizer=name,
        seed=seed,
        evaluations=evaluations,
        iterations=iterations,
        set=options,
    )


def row(name: str, evaluations: int | None = None, iterations: int | None = None, **options: str) -> str:
    fits = [fit(name, seed, evaluations, iterations, **options) for seed in range(30)]
    values = 1e4 * np.array([each.value for each in fits])
    cells = [
        "`" + name + "".join(f":{key}={value}" for key, value in options.items()) + "`",
        f"{iterations:,}" if iterations else "",
        f"{np.median([each.evaluations for each in fits]):,.0f}",
    ]
    cells += [f"{value:#.5g}" for value in np.percentile(values, [0, 50, 100])]
    return f"| {' | '.join(cells)} | {np.sum(values.round(4) == 9.8602)} |"


if __name__ == "__main__":
    print("| Optimizer | Iterations | Evaluations | Best | Median | Worst | Hits |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in NAMES:
        print(row(name, evaluations=EVALUATIONS))
        if name in PAPERS_ITERATIONS:
            print(row(name, iterations=PAPERS_ITERATIONS[name]))
        if name == "i-gwo":
            print(row(name, iterations=PAPERS_ITERATIONS[name], draws="wolf"))
