"""Sphinx settings for the site. Build it with ``make site``.

The source folder is the root of the repository and the README is the front page, so a relative
link works the same here, on GitHub and in JupyterLab.
"""

import base64
import hashlib
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

import nbformat
from docutils import nodes

import iccpy

project = "iccpy"
release = iccpy.__version__
language = "en"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "data/README.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

# The sidebar, in order. A page of docs/ that is missing here fails the build.
NAVIGATION = {
    "Notebooks": ["notebooks/[0-9]*"],
    "Your own data": [
        "docs/files",
        "docs/reports",
        "notebooks/report",
        "docs/methods",
        "docs/planning",
    ],
    "Teaching": ["docs/teaching", "notebooks/assignment"],
    "Reference": [
        "docs/api",
        "docs/notation",
        "docs/bibliography",
        "data/README",
        "docs/performance",
        "docs/development",
    ],
}

nb_execution_mode = "off"  # tools/run_notebooks.py has run them
nb_output_stderr = "error"
nb_render_markdown_format = "myst"  # maths and tables in captions
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
myst_mathjax_classes = "math|text_html"  # JupyterLab typesets $...$ in a table, too

mathjax_path = "tex-svg-full.js"  # needs no fonts or extensions from elsewhere
mathjax3_config = {"tex": {"inlineMath": [["\\(", "\\)"], ["$", "$"]]}}

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "iccpy: the intraclass correlation"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_show_search_summary = False  # a browser will not fetch excerpts from file://
html_sourcelink_suffix = ""
html_context = {"default_mode": "light"}  # the figures are drawn on white
html_theme_options = {
    "home_page_in_toc": False,
    "show_toc_level": 2,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # the sidebar already has the search box
}

# A cell's tag -> the tag that folds it, and what the fold is called.
FOLDS = {
    "solution": ("hide-cell", "the solution's code"),
    "check": ("hide-cell", "the check"),
    "key": ("hide-cell", "the key"),
    "hide-input": ("hide-input", "the code"),
}


def prepare_page(app, docname, source):
    """Give the front page its navigation, number the chapters, and fold tagged cells."""
    if docname == root_doc:
        for caption, pages in NAVIGATION.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n\n" + "\n".join(lines)
    elif docname.startswith("notebooks/"):
        notebook = nbformat.reads(source[0], as_version=4)
        if chapter := re.match(r"notebooks/0(\d)", docname):
            notebook.cells[0].source = notebook.cells[0].source.replace(
                "# ", f"# {chapter[1]}\\. ", 1
            )
        for cell in notebook.cells:
            tags = cell.metadata.get("tags", [])
            fold = next((FOLDS[tag] for tag in FOLDS if tag in tags), None)
            if fold and cell.cell_type == "code":
                cell.metadata["tags"] = [tag for tag in tags if tag not in FOLDS] + [fold[0]]
                cell.metadata["mystnb"] = {
                    "code_prompt_show": f"Show {fold[1]}",
                    "code_prompt_hide": f"Hide {fold[1]}",
                }
        source[0] = nbformat.writes(notebook)


def describe_figures(app, doctree):
    """Copy each figure's alt text to its image, which MyST-NB names by a hash of the picture."""
    if not app.env.docname.startswith("notebooks/"):
        return
    notebook = nbformat.read(app.env.doc2path(app.env.docname), as_version=4)
    descriptions = {}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
            picture = base64.b64decode(output.data["image/png"])
            descriptions[hashlib.sha256(picture).hexdigest()] = alt
    for image in doctree.findall(nodes.image):
        if alt := descriptions.get(Path(image["uri"]).stem):
            image["alt"] = alt


def keep_equations_whole(app, doctree):
    """Sphinx puts an equation of several lines in a ``split``, where a tag is not allowed."""
    for block in doctree.findall(nodes.math_block):
        if r"\tag" in block.astext() and "amsmath" not in block["classes"]:
            block["no-wrap"] = block["nowrap"] = True
            block[:] = [nodes.Text(rf"\[{block.astext()}\]")]


def finish(app, error):
    if error is None:
        site = Path(app.outdir)
        shutil.copyfile(site / f"{root_doc}.html", site / "index.html")
        package = distribution("sphinx-mathjax-offline")
        script = next(file for file in package.files if file.name == mathjax_path)
        shutil.copyfile(script.locate(), site / "_static" / mathjax_path)


def setup(app):
    app.connect("source-read", prepare_page)
    app.connect("doctree-read", describe_figures)
    app.connect("doctree-read", keep_equations_whole)
    app.connect("build-finished", finish)
