import re
import shutil
import subprocess

import pytest

import pvcore
from pvcore.toolkit.cells import mean_and_sd, symbol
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


def test_bold_cells_symbols_and_notes_are_typeset():
    headings = ["Name", symbol("saturation_current_2", "µA"), "Rs (Ω)"]
    text = tex(Table(headings, [["a", 2.5, mean_and_sd(1e-3, 2e-5, "−")]], bold={(0, 2)}, note="5% level"))
    assert r"Name & $I_{\mathrm{02}}$ ($\mu$A) & Rs ($\Omega$) \\" in text
    assert r"$2.5$ & {\bfseries\boldmath $1.0000{\times}10^{-3}$ $\pm\,2.0{\times}10^{-5}$ $-$} \\" in text
    assert r"5\% level" in text


def test_parts_share_the_columns_evenly_and_a_whole_table_has_one():
    columns, rows = ["name", *"abcdefgh"], [["x", *[1.234567e-7] * 8]]
    assert re.findall(r"begin\{tabular\}\{(\w+)", tex(Table(columns, rows))) == ["lrrrr", "lrrrr"]
    assert re.findall(r"begin\{tabular\}\{(\w+)", tex(Table(columns, rows, whole=True))) == ["l" + "r" * 8]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_no_table_leaves_the_text_area(tmp_path, packages):
    means = [[f"problem {row}", *[mean_and_sd(1.2e-104, 3e-105, "+ †")] * 9] for row in range(45)]
    tables = [Table(list("abcdefghij"), means, "Means", bold={(3, 4)}, note="A long note. " * 50)]
    tables += [Table(list("abcdefghijkl"), [[-1.234567e-17] * 12] * 50, "Parameters", whole=True)]
    (tmp_path / "tables.tex").write_text(tex(*tables), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}\input{{tables}}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0
    assert not re.findall("Overfull.*|Float too large.*", run.stdout)
    if shutil.which("pdftotext"):
        words = subprocess.check_output(["pdftotext", "-bbox", "paper.pdf", "-"], cwd=tmp_path, text=True)
        lefts, rights = (
            [float(x) for x in re.findall(f'{side}="(.*?)"', words)] for side in ("xMin", "xMax")
        )
        assert max(rights) - min(lefts) < 345  # the text's width, in points
