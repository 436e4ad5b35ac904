import re
import shutil
import subprocess

import pytest

import pvcore
from pvcore.toolkit.reports import Heading, Report, Table, render
from pvcore_latex.escaping import escape


def tex(*blocks, flat=None):
    flat = flat or Table([], [])
    return render(
        Report(title="A report", document=dict, table=lambda: flat, blocks=lambda: blocks), "tex"
    ).decode()


def test_each_table_is_a_captioned_booktabs_table():
    rows = [["i_gwo", 9.860219e-4, 30], ["hho", None, -float("inf")]]
    text = tex(
        Heading("Left out"), Table(["Name", "RMSE", "Runs"], rows, "100% of runs"), Table(["a"], [[1]])
    )
    assert re.findall(r"\\caption\{(.*)\}", text) == [r"100\% of runs", "A report"]
    assert (
        r"""\begin{tabular}{lrr}
\toprule
Name & RMSE & Runs \\
\midrule
i\_gwo & $9.860219 \times 10^{-4}$ & $30$ \\
hho & -- & $-\infty$ \\
\bottomrule"""
        in text
    )
    assert "Left out" not in text


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("$%_&#{}", r"\$\%\_\&\#\{\}"),
        (r"\bf", r"\textbackslash{}bf"),
        ("<script>", r"\textless{}script\textgreater{}"),
        ("[1]*", "{[}1{]}{*}"),
        ("--seed", "-{}-seed"),
        ("two\n\nlines", "two lines"),
        ("\u03a9\u2126\u00b5\u03bc", r"$\Omega$$\Omega$$\mu$$\mu$"),
        ("25 °C ± 2×10⁻⁴ m²", r"25 $^{\circ}$C $\pm$ 2$\times$10$^{-4}$ m$^{2}$"),
        ("Koç", "Koç"),
        ("太", r"\protect\pvcoreletter{太}{592A}"),
    ],
)
def test_text_is_escaped(text, escaped):
    assert escape(text) == escaped


def test_a_large_table_is_split_and_keeps_each_cell_once_beside_its_name():
    rows = [[f"row{row}", *range(10**6 + row * 30, 10**6 + row * 30 + 30)] for row in range(100)]
    text = tex(Table(["name", *map(str, range(30))], rows, "Runs"))
    found = {}
    for name, cells in re.findall(r"^(row\d+) & (.*) \\\\$", text, re.MULTILINE):
        found.setdefault(name, [name]).extend(int(cell.strip("$")) for cell in cells.split(" & "))
    assert list(found.values()) == rows
    assert "Runs (part 9 of 9)" in text


def test_the_flat_table_serves_a_report_without_tables():
    assert r"$7$ \\" in tex("Words.", flat=Table(["n"], [[7]]))
    with pytest.raises(pvcore.InputError, match="no table"):
        tex("Words.")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_accepts_any_text(tmp_path):
    letters = [chr(code) for code in [*range(0x250), *range(0x370, 0x460), *range(0x2000, 0x2200), 0x1F600]]
    names = ["".join(letters[start : start + 6]) for start in range(0, len(letters), 6)]
    table = Table(["[name]", "Ω"], [[name, 1e-5] for name in names], "太 [$%_&] µ ą")
    (tmp_path / "tables.tex").write_text(tex(table, *[Table(["a"], [])] * 60), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\listoftables\input{tables}\end{document}"
    )
    for _ in range(2):  # the second run reads the list of tables
        command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "paper"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert run.returncode == 0, re.findall("^!.*", run.stdout, re.MULTILINE)
