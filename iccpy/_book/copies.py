"""Copy the notebooks out of the package, with the pages of the manual that they link to."""

import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

import nbformat

from .._datasets import bundled
from .editions import solved_edition, student_edition

# A Markdown link or picture whose target is a file of the project, with any #anchor apart.
_LINK = re.compile(r"!?\[(?P<text>[^\[\]]*)\]\((?P<file>[\w./-]+\.\w+)(?P<anchor>#[^)\s]*)?\)")


def copy_notebooks(folder: str | Path, *, student: bool = False) -> list[Path]:
    """Write every notebook into ``folder``, which is made if need be, and return their paths.

    The replications go into ``replications/``, and the pages that a notebook links to into
    ``docs/``. If a file of the same name is there and differs, raise ``FileExistsError`` and write
    nothing.
    """
    folder, project = Path(folder).expanduser(), bundled("notebooks").parent
    sources = [
        path.relative_to(project).as_posix()
        for pattern in ("notebooks/*.ipynb", "notebooks/replications/*.ipynb")
        for path in sorted(project.glob(pattern))
    ]
    if not sources:
        raise ValueError("This installation of iccpy holds no notebooks: install it again.")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"'{folder}' is a file. Name a folder, new or existing.")

    notebooks = {name: solved_edition(nbformat.read(project / name, 4)) for name in sources}
    if student:
        notebooks = {name: student_edition(notebook) for name, notebook in notebooks.items()}
    prose = [
        (name, cell)
        for name, notebook in notebooks.items()
        for cell in notebook.cells
        if cell.cell_type == "markdown"
    ]
    linked = {_target(name, link) for name, cell in prose for link in _LINK.finditer(cell.source)}
    pages = sorted(name for name in linked if name.endswith(".md") and (project / name).exists())

    # From each file's place in the project to its place in the copy.
    places = {name: name.removeprefix("notebooks/") for name in [*notebooks, *pages]}
    for name, cell in prose:
        cell.source = _relinked(cell.source, name, places)
    texts = {name: nbformat.writes(notebook) + "\n" for name, notebook in notebooks.items()}
    for name in pages:
        texts[name] = _relinked((project / name).read_text(encoding="utf-8"), name, places)

    _write_all(folder, {folder / places[name]: text.encode() for name, text in texts.items()})
    return [folder / places[name] for name in notebooks]


def _target(source: str, link: re.Match[str]) -> str:
    """The place in the project of the file that a link in ``source`` leads to."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link["file"]))


def _relinked(text: str, source: str, places: Mapping[str, str]) -> str:
    """Point each link at its file's copy. A link to a file that is not copied becomes its text."""

    def relink(link: re.Match[str]) -> str:
        target = places.get(_target(source, link))
        if target is None:
            return link["text"]
        way = posixpath.relpath(f"/{target}", posixpath.dirname(f"/{places[source]}"))
        return f"[{link['text']}]({way}{link['anchor'] or ''})"

    return _LINK.sub(relink, text)


def _write_all(folder: Path, copies: Mapping[Path, bytes]) -> None:
    """Write every file that is missing, or none."""
    written: list[Path] = []
    try:
        present = [path for path in copies if path.exists() or path.is_symlink()]
        changed = [
            path.relative_to(folder).as_posix()
            for path in present
            if not path.is_file() or path.read_bytes() != copies[path]
        ]
        if changed:
            raise FileExistsError(
                f"'{folder}' already holds a different {', '.join(changed)}. Nothing was copied, "
                "so that no work is lost: name another folder, or move what is there."
            )
        for path in sorted(copies.keys() - present):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(copies[path])
    except OSError as error:
        for path in written:
            path.unlink()
        if error.errno is None:
            raise
        raise ValueError(f"Cannot write to '{folder}': {error.strerror}.") from error
