"""Builds the manual's site with warnings as errors. test_notebooks.py runs the notebooks, so this does not."""

import html
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pvcore

DOCS = Path(__file__).parents[1] / "docs"
FETCHED = re.compile(r'<(?:script|img|iframe|link)\b[^>]*?\b(?:src|href)="([^"#?]+)')
LINKED = re.compile(r'<a\b[^>]*?\bhref="(?!https?:)([^"#?]+)')


def test_the_site_builds_without_warnings_and_needs_no_network(tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "sphinx", "-W", "-q", "-D", "nb_execution_mode=off", DOCS, site]
    built = subprocess.run(build, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    for page in site.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        targets = {*FETCHED.findall(text), *LINKED.findall(text)}
        assert [each for each in targets if not (page.parent / unquote(each)).is_file()] == [], page.name
    for style in site.rglob("*.css"):
        assert not re.search(r"""(url\(|@import\s)\s*['"]?(https?:)?//""", style.read_text(encoding="utf-8"))

    reference = (site / "reference" / "python.html").read_text(encoding="utf-8")
    commands = [info.name for info in pvcore.plugins("command") if info.origin == "bundled"]
    assert [name for name in pvcore.__all__ + commands if f'id="pvcore.{name}"' not in reference] == []
    signature = re.search(r'id="pvcore\.fit">(.*?)</dt>', reference, re.DOTALL)[1]
    assert "cells: int | None = None" in html.unescape(re.sub("<[^>]+>", "", signature))
