"""Fixtures for the tests of the core and of every plugin."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from pvcore.cli.launcher import launcher


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside data, which is not part of the project."""
    folder = Path(__file__).parent.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the launcher in this process, in a scratch folder: ``cli("fit", "rtc-france").stdout``."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, stdin=None: CliRunner().invoke(
        launcher, [str(argument) for argument in arguments], input=stdin, catch_exceptions=False
    )
