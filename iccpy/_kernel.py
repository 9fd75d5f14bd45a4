"""Run a notebook through papermill: in a kernel of this interpreter, or in this very process."""

import ast
import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.engines import Engine, papermill_engines
from papermill.parameterize import parameterize_notebook

from ._text.errors import suggest

KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


class _ThisPython(AsyncKernelManager):
    """With no folder of kernels to search, Jupyter falls back on ``sys.executable``."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


@contextmanager
def _isolated() -> Iterator[type[AsyncKernelManager]]:
    """A kernel without the user's start-up files and plot styles, whose last words are kept."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as errors,
    ):
        Path(folder, "matplotlibrc").touch()
        env = {x: os.environ[x] for x in os.environ if x not in ("MPLBACKEND", "PYTHONSTARTUP")}
        env |= {"IPYTHONDIR": folder, "MATPLOTLIBRC": folder}
        launch = {"env": env, "stdout": subprocess.DEVNULL, "stderr": errors}
        # Otherwise a thread of ipykernel's relays standard error, and dies with the kernel.
        direct = ["--IPKernelApp.capture_fd_output=False"]

        class Manager(_ThisPython):
            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                more = {"extra_arguments": [*options.get("extra_arguments", []), *direct]}
                await super().start_kernel(**options | launch | more)

        try:
            yield Manager
        except RuntimeError as error:  # as Jupyter reports a death, at the start or in a cell
            errors.seek(0)
            words = errors.read().decode("utf-8", "replace").strip()[-1500:]
            raise RuntimeError(
                f"The notebook's kernel died ({error}), so nothing was written. "
                + (f"Its last words:\n{words}" if words else "It may have run out of memory.")
            ) from None


def execute(
    notebook_path: str | Path | nbformat.NotebookNode,
    output_path: str | Path | None,
    parameters: Mapping[str, object] | None = None,
    *,
    cwd: str | Path,
) -> nbformat.NotebookNode:
    """Run a notebook (.ipynb, py:percent or already read) in ``cwd``, and return it executed.

    It is also written to ``output_path``, unless that is None. ``parameters`` must be JSON values
    and be named in the ``parameters`` cell. A cell that fails raises
    ``papermill.PapermillExecutionError`` (see its ``ename`` and ``evalue``) and nothing is written.
    """
    if isinstance(notebook_path, nbformat.NotebookNode):
        notebook = nbformat.from_dict(notebook_path)
    else:
        import jupytext

        notebook = jupytext.read(notebook_path)
    with _isolated() as manager:
        resources = {"metadata": {"path": str(Path(cwd).resolve())}}
        notebook = _run(notebook, parameters, kernel_manager_class=manager, resources=resources)
    if output_path is not None:
        Path(output_path).write_text(nbformat.writes(notebook) + "\n", encoding="utf-8")
    return notebook


class _InProcess(Engine):
    """The papermill engine behind :func:`execute_here`."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        count = 0
        for cell in nb_man.nb.cells:
            if cell.cell_type == "code":
                cell.execution_count = count = count + 1
                exec(compile(cell.source, f"<cell {count}>", "exec"), options["variables"])
            for data, metadata in options["outputs_of"](cell):
                output = {"output_type": "display_data", "data": data, "metadata": metadata}
                cell.outputs.append(nbformat.from_dict(output))


papermill_engines.register("iccpy-in-process", _InProcess)


def execute_here(
    notebook: nbformat.NotebookNode,
    parameters: Mapping[str, object],
    variables: dict[str, Any],
    outputs_of: Callable[[nbformat.NotebookNode], list[Any]],
) -> nbformat.NotebookNode:
    """Run a notebook of plain Python in this process, and return it executed.

    A kernel would spend seconds on starting and on importing what this process has already loaded.
    The cells run with ``variables`` as their globals, and an exception in one is raised as it is.
    Nothing watches what they display: ``outputs_of`` is called after every cell, and returns its
    outputs as pairs of data and metadata.
    """
    options = {"variables": variables, "outputs_of": outputs_of}
    return _run(notebook, parameters, engine_name="iccpy-in-process", **options)


def _run(
    notebook: nbformat.NotebookNode, parameters: Mapping[str, object] | None, **options: Any
) -> nbformat.NotebookNode:
    """Have papermill run a notebook, and remove its record of times and paths."""
    notebook.metadata["kernelspec"] = nbformat.from_dict(KERNELSPEC)
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        cell.metadata.setdefault("papermill", {})

    logger = logging.getLogger("papermill")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        if parameters:
            _check_parameters(notebook, parameters)
            notebook = parameterize_notebook(notebook, dict(parameters))
        # papermill reads braces in a path as a template, so it is given no paths.
        notebook = papermill.execute_notebook(
            notebook,
            None,
            kernel_name="python3",
            progress_bar=False,
            record_timing=False,
            **options,
        )
    finally:
        logger.setLevel(level)

    for part in (notebook, *notebook.cells):
        part.metadata.pop("papermill", None)
        if not part.metadata.get("tags"):
            part.metadata.pop("tags", None)
    return notebook


def _check_parameters(notebook: nbformat.NotebookNode, parameters: Mapping[str, object]) -> None:
    """Refuse what papermill lets by: a misspelt name, and a value that would arrive as text."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.tags]
    nodes = [node for cell in cells for node in ast.walk(ast.parse(cell.source))]
    known = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    for name, value in parameters.items():
        if name not in known:
            raise ValueError(f"The notebook has no parameter '{name}'.{suggest(name, known)}")
        try:
            plain = repr(json.loads(json.dumps(value))) == repr(value)
        except TypeError:
            plain = False
        if not plain:
            raise ValueError(
                f"Parameter '{name}' must be made of plain text, numbers, booleans, None, lists "
                f"and dicts; got {value!r}."
            )
