import json
import subprocess
import sys
from pathlib import Path

import pvcore

EXAMPLES = Path(__file__).parents[4] / "docs" / "examples"
test_contract = pvcore.testing.contract_tests("command", "compile")

USES = """
import sys, tempfile
from numba.core import event
import pvcore

with event.install_recorder("numba:compile") as recorder, tempfile.TemporaryDirectory() as folder:
    pvcore.fit_table("pwp201", model="auto", bootstrap=20)[0].circuit().key_points()
    pvcore.fit("pwp201", model="shaded", objective="robust", optimizer="who", evaluations=99, polish=True)
    pvcore.batch("field-day.csv", cells=60, jobs=1, output=f"{folder}/out.csv")
    pvcore.calibrate("matrix.csv")
    pvcore.calibrate("roof-sweeps.csv", cells=60)
    pvcore.prove("pwp201")
    pvcore.compare(["shifted-ackley"], ["who"], runs=2, evaluations=99, jobs=1)
print(sorted({each.data["dispatcher"].py_func.__name__ for _, each in recorder.buffer}))
"""


def test_nothing_compiles_afterwards(cli):
    names = [info.name for info in pvcore.plugins() if info.kind != "optimizer"]
    done = cli("compile", *names, "who", "--jobs", 1, "--json")
    assert (done.exit_code, json.loads(done.stdout)["schema_version"]) == (0, 1)
    later = subprocess.run([sys.executable, "-c", USES], cwd=EXAMPLES, capture_output=True, text=True)
    assert later.stdout == "[]\n", later.stderr


def test_a_broken_plugin_is_named_and_costs_no_other(cli, register):
    register("faulty", pvcore.Optimizer(search=lambda problem: 1 / 0))
    done = cli("compile", "faulty", "gwo", "--jobs", 1)
    assert (done.exit_code, done.stdout) == (1, "Ready: 1 of 2 plugins.\n")
    assert "faulty was not compiled" in done.stderr


def test_an_unknown_name_is_refused(cli):
    assert cli("compile", "gwoo").exit_code == 2
