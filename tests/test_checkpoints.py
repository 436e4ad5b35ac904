import contextlib
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import pvcore
from pvcore.toolkit.checkpoints import open_checkpoint

IDENTITY = {"options": {"model": "sdm"}, "inputs": [1]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.checkpoint"


def test_work_outlives_an_error_and_goes_with_success(path):
    with contextlib.suppress(KeyError), open_checkpoint(path, IDENTITY) as store:
        store["a"] = b"1"
        store["missing"]
    with open_checkpoint(path, IDENTITY) as store:
        assert (list(store), len(store), store["a"], "b" in store) == (["a"], 1, b"1", False)
    assert not list(path.parent.iterdir())


def test_another_identity_sees_none_of_it_and_destroys_none(path, caplog):
    with open_checkpoint(path, IDENTITY, keep=True) as store:
        store["a"] = b"1"
    with open_checkpoint(path, IDENTITY | {"inputs": [2]}, keep=True) as store:
        assert "a" not in store
        store["a"] = b"2"
    assert "The inputs have changed" in caplog.text
    with open_checkpoint(path, IDENTITY) as store:
        assert store["a"] == b"1"


def test_the_lock_lasts_until_its_process_is_killed(path):
    script = f"""
import sys
from pvcore.toolkit.checkpoints import open_checkpoint
with open_checkpoint(sys.argv[1], {IDENTITY}) as store:
    store["a"] = b"1"
    print(flush=True)
    sys.stdin.read()
"""
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        with pytest.raises(pvcore.InputError, match="Another run"), open_checkpoint(path, IDENTITY):
            pass
        other.kill()
    with open_checkpoint(path, IDENTITY) as store:
        assert store["a"] == b"1"


def test_a_full_disk_keeps_what_was_stored(path):
    with open_checkpoint(path, IDENTITY, keep=True) as store:
        store["a"] = b"1"
        store._connection.execute("PRAGMA max_page_count = 10")
        with pytest.raises(pvcore.InputError, match="Free some space"):
            store["b"] = bytes(10**6)
    with open_checkpoint(path, IDENTITY) as store:
        assert list(store) == ["a"]


def test_the_first_format_still_opens(path):
    shutil.copy(Path(__file__).parent / "samples" / "checkpoint-v1.sqlite", path)
    with open_checkpoint(path, IDENTITY) as store:
        assert store["a"] == b"1"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("PRAGMA user_version = 2", "later pvcore"),
        ("PRAGMA application_id = 0", "no checkpoint"),
        (None, "damaged"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_and_left_alone(path, change, words):
    with open_checkpoint(path, IDENTITY, keep=True) as store:
        store["a"] = b"1"
    if change:
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.execute(change)
    else:
        path.write_text("someone's notes " * 50)
    before = path.read_bytes()
    with pytest.raises(pvcore.InputError, match=words), open_checkpoint(path, IDENTITY):
        pass
    assert path.read_bytes() == before
