"""The cache of compiled code, and the first fit that does without it."""

import json
import os
import subprocess
import sys

import pytest

import pvcore

HEADER = "import numba\nimport numpy as np\nfrom pvcore.toolkit.jit import compiled\n"


@pytest.fixture
def python(tmp_path):
    """Runs code in a new process whose cache starts empty."""

    def run(*arguments, **variables):
        places = {"PVCORE_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command, environment = [sys.executable, *arguments], os.environ | places | variables
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_an_edit_to_anything_that_a_function_imports_is_noticed(python, tmp_path):
    helper = HEADER + (
        "PAIR = (0, {})\nTABLE = np.array([{}])\nLATE = {}\n"
        "@compiled\ndef g(): return {}\n"
        "@numba.njit\ndef plain_numba(): return {}\n"
        "@numba.extending.register_jitable\ndef jitable(): return {}\n"
    )
    uses = "PAIR[1]", "TABLE[0]", "LATE", "helper.g()", "helper.plain_numba()", "jitable()"
    functions = "".join(f"@compiled\ndef f{at}(): return {use}\n" for at, use in enumerate(uses))
    imports = "import helper\nfrom helper import PAIR, TABLE, jitable\n"
    (tmp_path / "user.py").write_text(HEADER + imports + functions + "from helper import LATE\n")
    for value, compiles in ((1, True), (1, False), (2, True)):
        (tmp_path / "helper.py").write_text(helper.format(*[value] * 6))
        done = python("-c", "import user; print([int(getattr(user, f'f{at}')()) for at in range(6)])")
        assert (json.loads(done.stdout), "Compiling" in done.stderr) == ([value] * 6, compiles)


def test_a_damaged_entry_is_compiled_again_and_functions_may_recurse_and_print(python, tmp_path):
    (tmp_path / "user.py").write_text(
        HEADER + "@compiled\ndef say(n): print(n)\n"
        "@compiled\ndef factorial(n): return 1 if n < 2 else n * factorial(n - 1)\n"
        "@compiled\ndef f(n): say(factorial(n))\n"
    )
    for damaged in (False, False, True):
        for entry in (tmp_path / "cache").rglob("*.code") if damaged else ():
            entry.write_bytes(entry.read_bytes()[:-40])
        assert python("-c", "import user; user.f(5); print(user.factorial(3))").stdout == "120\n6\n"


FITS = """
import json, sys, pvcore
fits = [pvcore.fit(name) for name in ("rtc-france", "pwp201", "stm6-40-36", "stp6-120-36", "pvm752")]
fits[0].save("first.svg")
json.dump([fit.to_dict() for fit in fits], sys.stdout)
"""


@pytest.mark.parametrize("variables", [{}, {"NUMBA_DISABLE_JIT": "1"}], ids=["empty cache", "no JIT"])
def test_a_first_fit_compiles_nothing_and_gives_the_same_answer(python, tmp_path, variables):
    done = python("-c", FITS, **variables)
    assert done.stderr == ""
    assert not list((tmp_path / "cache").rglob("*.code"))
    for interpreted in json.loads(done.stdout):
        compiled = pvcore.fit_table(interpreted["name"])[0]
        assert interpreted["messages"] == list(compiled.messages)
        for key in ("parameters", "key_points", "metrics", "measured"):
            assert interpreted[key] == pytest.approx(getattr(compiled, key), rel=1e-9, abs=0, nan_ok=True)


def test_a_fault_of_the_users_does_not_wait_for_the_compiler_either(python):
    code = "import pvcore\ntry: pvcore.fit('pwp201', box='none')\nexcept pvcore.UsageError: print('refused')"
    done = python("-c", code)
    assert (done.stdout, done.stderr) == ("refused\n", "")


def test_compiling_leaves_numba_and_the_collector_as_they_were(python, tmp_path):
    (tmp_path / "user.py").write_text(
        HEADER + "import gc\n"
        "from numba.core import ir, types\n"
        "def state(): return gc.get_threshold(), types.Function.get_call_type, ir.Inst._rec_list_vars\n"
        "@compiled\ndef half(n): return n / 2\n"
        "@compiled\ndef wrong(n): return n.no_such_attribute\n"
        "before = state()\n"
        "try: wrong(1)\n"
        "except numba.TypingError: print(half(3), half(1j), state() == before)\n"
    )
    assert python("user.py").stdout.split() == ["1.5", "0.5j", "True"]


MEANWHILE = """
import os, numba, user
from pvcore.jit import second_process
second_process.usable_cores = lambda: 2
try:
    with second_process.compiling_meanwhile([(user.f, (numba.int64,))]):
        {}
except KeyboardInterrupt:
    pass
try:
    os.wait()
except ChildProcessError:
    print(user.f(20))
"""


@pytest.mark.skipif(not hasattr(os, "wait"), reason="it asks for child processes as POSIX does")
@pytest.mark.parametrize(("block", "compiles_here"), [("pass", False), ("raise KeyboardInterrupt", True)])
def test_a_second_process_compiles_and_is_never_left_behind(python, tmp_path, block, compiles_here):
    (tmp_path / "user.py").write_text(HEADER + "@compiled\ndef f(n): return n + 1\n")
    done = python("-c", MEANWHILE.format(block))
    assert (done.stdout, "Compiling" in done.stderr) == ("21\n", compiles_here)
