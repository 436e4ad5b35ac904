"""Lets the pages link to any file of the repository, as they can when they are read there."""

import re
from pathlib import Path

from sphinx.application import Sphinx

_LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((?!\w+:|#)([^)#\s]+)[^)\s]*\)")


def _relink(app: Sphinx, page: str, source: list[str]) -> None:
    """A file outside the manual becomes a download, and a folder, which a site cannot list, plain text."""

    def relinked(link: re.Match[str]) -> str:
        text, written = link.groups()
        target = (Path(app.srcdir, page).parent / written).resolve()
        if target.is_dir():
            return text
        if target.is_file() and not target.is_relative_to(Path(app.srcdir).resolve()):
            return f"[{text}](path:{written})"
        return link[0]

    source[0] = _LINK.sub(relinked, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _relink)
