"""How often an optimizer is said to beat itself, when only its seeds differ. The tests promise 5 % at most."""

import logging

import pvcore

REPEATS = 400
TWINS = [{"name": "gwo", "label": label} for label in ("one", "other")]
DESIGNS = {
    "rtc-france, 30 runs": {"problems": "rtc-france", "runs": 30},
    "rtc-france, 5 runs": {"problems": "rtc-france", "runs": 5},
    "6 functions, 5 runs": {"problems": [f"ackley:{size}" for size in range(2, 8)], "runs": 5},
}


def names_a_winner(seed: int, design: dict[str, object]) -> bool:
    """By the pairwise test on one problem, and by the ranks over several."""
    comparison = pvcore.compare(optimizers=TWINS, evaluations=300, seed=seed, jobs=1, **design)
    return any(test.better for test in comparison.post_hoc or comparison.tests)


def main() -> None:
    logging.getLogger("pvcore").setLevel(logging.ERROR)
    for name, design in DESIGNS.items():
        winners = sum(names_a_winner(seed, design) for seed in range(REPEATS))
        print(f"{name}: a winner in {winners} of {REPEATS} comparisons, {winners / REPEATS:.1%}")


if __name__ == "__main__":
    main()
