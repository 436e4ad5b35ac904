"""Every distribution states the licence and carries its text. A stranger's new plugin gets neither."""

import contextlib
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from hatchling import build

import pvcore

ROOT = Path(__file__).parents[1]


def project_of(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_every_distribution_states_the_licence():
    """A new plugin's folder needs ``license = "MIT"`` and ``ln -s ../../../LICENSE``."""
    folders = [ROOT, *(manifest.parent for manifest in ROOT.glob("plugins/*/*/pyproject.toml"))]
    assert len(folders) > 1
    assert [folder.name for folder in folders if project_of(folder).get("license") != "MIT"] == []
    assert [folder.name for folder in folders if not (folder / "LICENSE").is_file()] == []


@pytest.mark.parametrize("folder", [".", "plugins/models/sdm"])
def test_a_wheel_carries_the_licence(folder, tmp_path):
    with contextlib.chdir(ROOT / folder):
        wheel = tmp_path / build.build_wheel(str(tmp_path))
    (distribution,) = metadata.distributions(path=[str(wheel)])
    assert distribution.metadata["License-Expression"] == "MIT"
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("LICENSE"))
        assert archive.read(name) == (ROOT / "LICENSE").read_bytes()


def test_a_new_plugin_leaves_the_licence_to_its_author(cli):
    assert cli("plugins", "new", "objective", "theirs").exit_code == 0
    assert "license" not in project_of(Path("pvcore-theirs"))
    assert not list(Path("pvcore-theirs").glob("LICEN*"))


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (pvcore.__version__, project_of(ROOT)["license"])
