"""Run the report's notebook on a study, and save the document, the notebook and the results."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .._datasets import bundled
from .._text.errors import DataError, check_choice
from . import _files as files
from . import _page as page
from . import _source
from ._markup import Output, Piece, Prose
from ._settings import Settings
from ._study import Study

if TYPE_CHECKING:
    from ._figures import Picture

_FROM_MEMORY = """\
# This report was made from a table in memory, which is not saved with it.
# To run it again, set file to that table here."""


@dataclass(frozen=True)
class Destination:
    """Where a command may write.

    Attributes
    ----------
    path : Path
        The page or the Word file; for a batch, its index.
    named : Path
        What the user typed, which may be a folder.
    inputs : list of Path
        The files that the report is made from, and so must not overwrite.
    figures : str or None
        The format in which the figures are also saved as files.
    """

    path: Path
    named: Path
    inputs: list[Path]
    figures: str | None

    @classmethod
    def of(
        cls,
        output: str,
        settings: Settings,
        *,
        parameter_file: str | None = None,
        figures: str | None = None,
        default: str = "report.html",
    ) -> Self:
        """``output`` names a document, or a folder to hold the one called ``default``."""
        check_choice("figures", figures or "svg", ("svg", "png"))
        inputs = [Path(name).expanduser() for name in (settings.file, parameter_file) if name]
        if settings.file and inputs[0].exists() and not (inputs[0].is_file() or inputs[0].is_dir()):
            raise ValueError(
                f"A report must be able to read '{inputs[0]}' again: save it as a file."
            )
        path = Path(output).expanduser()
        if path.is_dir() or output.endswith(("/", os.sep)) or not (path.suffix or path.exists()):
            return cls(path / default, path, inputs, figures)
        files.check_targets([path], inputs, path)
        if path.suffix.lower() not in (".html", ".htm", ".docx"):
            raise ValueError(
                f"-o must name a page (.html), a Word file (.docx) or a folder; got '{output}'. "
                "For a PDF, print the page from a browser."
            )
        return cls(path, path, inputs, figures)

    def check(self, targets: Sequence[Path]) -> None:
        files.check_targets(targets, self.inputs, self.named)


def document(path: Path, title: str, body: str, pictures: Sequence["Picture"] = ()) -> str | bytes:
    """The contents of a page or of a Word file, as ``path`` ends."""
    if path.suffix.lower() != ".docx":
        return page.document(title, body)
    from . import _word

    return _word.document(title, body, (picture.saved("png") for picture in pictures))


def publish(study: Study, path: Path, destination: Destination) -> list[Path]:
    """Write the document at ``path`` and the files that go beside it, and return their paths."""
    notebook_path, json_path = path.with_suffix(".ipynb"), path.with_suffix(".json")
    destination.check([path, notebook_path, json_path])

    import nbformat

    from ._figures import Picture

    notebook, pieces = _run_notebook(study)
    pictures = [piece for piece in pieces if isinstance(piece, Picture)]
    body = "\n".join(piece.markup for piece in pieces)
    contents = {
        path: document(path, study.title, body, pictures),
        notebook_path: nbformat.writes(notebook) + "\n",
        json_path: json.dumps(study.to_json(), indent=2, allow_nan=False) + "\n",
    }
    if kind := destination.figures:
        for picture in pictures:
            contents[path.with_name(f"{path.stem}.{picture.name}.{kind}")] = picture.saved(kind)
    file = study.settings.file
    if file and _source.checksum(Path(file).expanduser()) != study.source.sha256:
        raise DataError("The data file changed while the report was being made. Run it again.")
    destination.check(list(contents))  # again, since the run took a while
    files.write(contents)
    return list(contents)


def _run_notebook(study: Study) -> tuple[Any, list[Piece]]:
    """The executed notebook, and its prose and outputs in order, for the document."""
    import nbformat

    from .._kernel import execute_here

    template = nbformat.read(bundled("notebooks") / "report.ipynb", as_version=4)
    parameters = study.settings.chosen()
    if study.settings.file:  # with the full path, the saved notebook runs again from any folder
        parameters["file"] = str(Path(study.settings.file).expanduser().resolve())
    else:
        tags = [cell.metadata.get("tags", []) for cell in template.cells]
        template.cells.insert(
            1 + tags.index(["parameters"]), nbformat.v4.new_code_cell(_FROM_MEMORY)
        )

    pieces: list[Piece] = []
    shown: list[Piece] = []
    study.show = shown.append

    def outputs_of(cell: Any) -> list[Output]:
        if cell.cell_type == "markdown" and "notebook-only" not in cell.metadata.tags:
            pieces.append(Prose(cell.source))
        outputs = [output for piece in shown for output in piece.outputs]
        pieces.extend(shown)
        shown.clear()
        return outputs

    try:
        notebook = execute_here(template, parameters, {"_study": study}, outputs_of)
    except DataError:
        raise
    except Exception as error:
        raise RuntimeError(
            f"The report's notebook failed with {type(error).__name__}: {error}. Nothing was "
            "written; iccpy estimate still gives the result."
        ) from error
    notebook.metadata.pop("jupytext", None)  # or JupyterLab would write a .py beside it
    notebook.metadata["iccpy"] = {"fingerprint": files.fingerprint(notebook)}
    return notebook, pieces
