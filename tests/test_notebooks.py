"""Runs the example notebooks, each in a kernel of its own."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DOCS = Path(__file__).parents[1] / "docs"
SHOWN = {
    "curves-to-parameters": "resistance_series",
    "matrix-to-energy": "kWh AC",
    "optimizer-to-table": r"\toprule",
}


@pytest.mark.parametrize("path", sorted(DOCS.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_runs(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    shutil.copytree(DOCS / "examples", tmp_path / "examples")
    (tmp_path / "notebooks").mkdir()
    for variable in ("TMPDIR", "IPYTHONDIR", "JUPYTER_DATA_DIR"):  # the last hides the user's own kernels
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=900, startup_timeout=300).execute(cwd=tmp_path / "notebooks")

    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = [output.get("text") or output.get("data", {}).get("text/html", "") for output in outputs]
    assert SHOWN[path.stem] in "".join(texts)
    assert not [text for text in texts if "Warning:" in text]
