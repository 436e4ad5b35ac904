"""What commands wrote at version 1 is still there to be read in what they write now."""

import json
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / "samples"
COMMANDS = {
    "inspection": ["inspect", "rtc-france"],
    "comparison": ["compare", SAMPLES / "plan-v1.toml", "--jobs", 1],
    "reproduction": ["reproduce", "touabi2022", "--quick", "--jobs", 1],
}


def _paths(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(_paths(item, (*path, key)) for key, item in value.items()))
    return {path}.union(*(_paths(item, path) for item in value)) if isinstance(value, list) else {path}


@pytest.mark.parametrize("name", COMMANDS)
def test_no_key_of_version_1_has_gone(cli, name):
    stored = json.loads((SAMPLES / f"{name}-v1.json").read_text(encoding="utf-8"))
    assert _paths(stored) <= _paths(json.loads(cli(*COMMANDS[name], "--json").stdout))
