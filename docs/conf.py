"""Builds the manual as a site that needs no network: sphinx-build -W docs build/site"""

import sys
from pathlib import Path

import pvcore

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "pvcore"
release = pvcore.__version__
copyright = "The pvcore developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "file_links", "generated_reference"]
exclude_patterns = ["_site", "examples", "**/.ipynb_checkpoints"]
smartquotes = False  # it would turn the -- of an option into a dash

myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_timeout = 600  # the first run compiles
nb_execution_raise_on_error = True
nb_output_stderr = "remove"
nb_merge_streams = True

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pvcore {release}"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = False
