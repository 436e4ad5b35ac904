"""Each run's progress in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import json
import math
import re
from collections.abc import Iterator

from pvcore_compare.results import Comparison, Run

FOLDER = "traces"
_FORMAT = "0.3.18"  # the release of IOHexperimenter whose files these follow


def trace_files(comparison: Comparison) -> Iterator[tuple[str, bytes]]:
    """A JSON file and a data file for each optimizer on each problem, without the runs that failed."""
    places = {
        name: at for at, name in enumerate(dict.fromkeys(row.optimizer for row in comparison.summary), 1)
    }
    for number, problem in enumerate(comparison.settings["problems"], 1):
        stem = f"f{number}_{_file_name(problem['label'])}"
        for entry in problem["optimizers"]:
            runs = [run for run in comparison.runs_of(problem["label"], entry["label"]) if not run.failed]
            if not runs:
                continue
            folder = f"{FOLDER}/{places[entry['label']]}-{_file_name(entry['label'])}"
            dimensions = len(runs[0].parameters)
            data = f"data_{stem}/IOHprofiler_f{number}_DIM{dimensions}.dat"
            options = ", ".join(f"{key}={value}" for key, value in entry["set"].items())
            description = {
                "version": _FORMAT,
                "suite": "pvcore",
                "function_id": number,
                "function_name": problem["label"],
                "maximization": False,
                "algorithm": {"name": entry["label"], "info": options},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{"dimension": dimensions, "path": data, "runs": list(map(_outcome, runs))}],
            }
            yield f"{folder}/IOHprofiler_{stem}.json", json.dumps(description).encode()
            yield f"{folder}/{data}", "".join(map(_lines, runs)).encode()


def _file_name(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:40] or "unnamed"


def _outcome(run: Run) -> dict[str, object]:
    found = int(run.history[-1, 0]) if run.history.size else run.evaluations
    best = {"evals": found, "y": run.value, "x": list(run.parameters.values())}
    return {"instance": 1, "evals": run.evaluations, "best": best}


def _lines(run: Run) -> str:
    """Readers take evaluation 1 as the start of a run, and the last line as its length."""
    values = {1: math.inf} | {int(count): value for count, value in run.history.tolist()}
    values[run.evaluations or 1] = run.value
    return "evaluations raw_y\n" + "".join(f"{count} {value!r}\n" for count, value in values.items())
