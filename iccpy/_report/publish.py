"""Run the report's notebook on an analysis, and save the page, the notebook and the results."""

import json
import os
import tempfile
from pathlib import Path

from .._datasets import bundled
from .._errors import DataError
from . import files, page, summary
from .analysis import Analysis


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

    # With the full path, the saved notebook runs again from any folder.
    parameters = analysis.settings.chosen()
    parameters["file"] = str(Path(parameters["file"]).expanduser().resolve())
    # An empty folder, where no script of the user's can be mistaken for a module.
    with tempfile.TemporaryDirectory() as folder:
        try:
            notebook = execute(bundled("notebooks") / "report.ipynb", None, parameters, cwd=folder)
        except PapermillExecutionError as error:
            if error.ename == "DataError":
                raise DataError(error.evalue) from None
            raise RuntimeError(
                f"The report's notebook failed with {error.ename}: {error.evalue}. Nothing was "
                "written; iccpy estimate still gives the result."
            ) from None
    html = page.render(notebook, summary.title(analysis))
    if str(analysis.source.sha256) not in html:
        raise DataError("The data file changed while the report was being made. Run it again.")

    notebook.metadata.pop("jupytext", None)  # or JupyterLab would write a .py beside it
    notebook.metadata["iccpy"] = {"fingerprint": files.fingerprint(notebook)}
    results = json.dumps(analysis.to_json(), indent=2, allow_nan=False)
    files.check_targets(targets, inputs, named)  # the run took a while
    contents = [html, nbformat.writes(notebook) + "\n", results + "\n"]
    files.write(dict(zip(targets, contents, strict=True)))
    return targets
