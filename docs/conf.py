"""Sphinx's settings for `make site`. The README is the home page, and its tables the navigation."""

import re
import shutil
from pathlib import Path

project = "creditstress"
html_title = "creditstress"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "examples/*/README.md"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the -- of a flag into a dash
highlight_language = "text"
suppress_warnings = ["misc.highlighting_failure"]  # an example may leave a part out, as "…"

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_show_sphinx = html_use_index = False
html_show_search_summary = False  # a browser lets no page under file:// fetch another


def add_navigation(app, name, source):
    """A section for each of the README's tables of pages, named by its first heading."""
    if name != root_doc:
        return
    for section, rows in re.findall(r"(?m)^\| (\w.*?) \|.*\n\|-.*\n((?:\| \[.*\n)+)", source[0]):
        pages = re.findall(r"(?m)^\| \[(.*?)\]\((.*?)\)", rows)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section}\n\n{entries}```\n"


def add_index(app, error):
    if not error:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
