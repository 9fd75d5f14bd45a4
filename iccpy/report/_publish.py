"""Run the report's notebook on an analysis, and save the page, the notebook and the results."""

import json
import os
import tempfile
from pathlib import Path

from .._datasets import bundled
from .._text.errors import DataError
from . import _files as files
from . import _frame
from . import _page as page
from ._analysis import Analysis
from ._settings import Settings

_FROM_MEMORY = """\
# This report was made from a table in memory, which is not saved with it.
# To run it again, set file to that table here."""


def inputs_of(settings: Settings, *others: str | None) -> list[Path]:
    """The files that a report is made from, and so must not overwrite."""
    inputs = [Path(name).expanduser() for name in (settings.file, *others) if name]
    if settings.file and inputs[0].exists() and not (inputs[0].is_file() or inputs[0].is_dir()):
        raise ValueError(f"A report must be able to read '{inputs[0]}' again: save it as a file.")
    return inputs


def destination(output: str, inputs: list[Path], default: str) -> Path:
    """The page that ``-o`` names, or the page called ``default`` in the folder that it names."""
    path = Path(output).expanduser()
    if path.is_dir() or output.endswith(("/", os.sep)) or not (path.suffix or path.exists()):
        return path / default
    files.check_targets([path], inputs, path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"-o must name a page that ends in .html, or a folder; got '{output}'. For a PDF, "
            "print the page from a browser."
        )
    return path


def single(analysis: Analysis, output: str, inputs: list[Path]) -> list[Path]:
    target = destination(output, inputs, "report.html")
    return publish(analysis, target, inputs, Path(output).expanduser())


def publish(analysis: Analysis, target: Path, inputs: list[Path], named: Path) -> list[Path]:
    targets = files.family(target)
    files.check_targets(targets, inputs, named)

    import nbformat
    from papermill import PapermillExecutionError

    from .._kernel import execute

    template = nbformat.read(bundled("notebooks") / "report.ipynb", as_version=4)
    parameters, table = analysis.settings.chosen(), analysis.settings.table
    load = nbformat.v4.new_code_cell("import pandas\nfile = pandas.read_pickle('table')")
    # An empty folder, where no script of the user's can be mistaken for a module.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if table is None:  # with the full path, the saved notebook runs again from any folder
            parameters["file"] = str(Path(parameters["file"]).expanduser().resolve())
        else:
            table.to_pickle(Path(folder, "table"))
            tags = [cell.metadata.get("tags", []) for cell in template.cells]
            template.cells.insert(1 + tags.index(["parameters"]), load)
        try:
            notebook = execute(template, None, parameters, cwd=folder)
        except PapermillExecutionError as error:
            if error.ename == "DataError":
                raise DataError(error.evalue) from None
            raise RuntimeError(
                f"The report's notebook failed with {error.ename}: {error.evalue}. Nothing was "
                "written; iccpy estimate still gives the result."
            ) from None
    for cell in notebook.cells:
        cell.source = _FROM_MEMORY if cell.source == load.source else cell.source
    html = page.render(notebook, _frame.title(analysis))
    if str(analysis.source.sha256) not in html:
        raise DataError("The data file changed while the report was being made. Run it again.")

    notebook.metadata.pop("jupytext", None)  # or JupyterLab would write a .py beside it
    notebook.metadata["iccpy"] = {"fingerprint": files.fingerprint(notebook)}
    results = json.dumps(analysis.to_json(), indent=2, allow_nan=False)
    files.check_targets(targets, inputs, named)  # the run took a while
    contents = [html, nbformat.writes(notebook) + "\n", results + "\n"]
    files.write(dict(zip(targets, contents, strict=True)))
    return targets
