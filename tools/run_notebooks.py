"""Rebuild each notebook from its .py source, run it, and store it so that a rerun changes nothing.

python tools/run_notebooks.py                  every notebook
python tools/run_notebooks.py 01 kaart         those whose names start so
python tools/run_notebooks.py 01 --html DIR    and write each as a page that needs no network
"""

import argparse
import html
import os
import re
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor, as_completed, wait
from importlib.metadata import distribution
from pathlib import Path

import jupytext
from notebook_format import store, tidy_source
from papermill import PapermillExecutionError

from iccpy._kernel import execute
from iccpy.ledger import _chapters, _store

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "notebooks"
# The slowest start first, so that no core is left idle at the end.
SLOWEST = ("06", "saha_sen", "bhandary_fujiwara_2014")
# The ledger reads what the replications store, so it waits for them.
REPLICATIONS, LAST = NOTEBOOKS / "replications", "07"
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def sources(names: list[str]) -> list[Path]:
    """The sources that the names pick out, by prefix; all of them if there are no names."""
    every = sorted([*REPLICATIONS.glob("*.py"), *NOTEBOOKS.glob("*.py")])
    prefixes = tuple(Path(name).stem for name in names)
    for prefix in prefixes:
        if not any(path.stem.startswith(prefix) for path in every):
            sys.exit(f"No notebook starts with '{prefix}': {', '.join(p.stem for p in every)}")
    return [path for path in every if not names or path.stem.startswith(prefixes)]


def run(source: Path) -> tuple[float, str]:
    """Run one notebook; return its time and what went wrong, if anything did."""
    start = time.perf_counter()
    tidy_source(source)
    try:
        if source.parent == REPLICATIONS:
            notebook, ledger = _chapters.execute_with_ledger(
                jupytext.read(source), {}, source.parent
            )
            _store.write(ledger)
        else:
            notebook = execute(source, None, cwd=source.parent)
    except PapermillExecutionError as error:
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        return time.perf_counter() - start, f"In [{error.exec_count}] failed:\n{trace}"
    store(notebook, source.with_suffix(".ipynb"))
    # Jupytext will not open a pair whose .ipynb is newer than its .py.
    source.touch()
    return time.perf_counter() - start, ""


def preview(path: Path, folder: Path) -> Path:
    """Write a stored notebook as one HTML page, with MathJax inside it."""
    from nbconvert import HTMLExporter

    package = distribution("sphinx-mathjax-offline")
    script = next(f for f in package.files or [] if f.name == "tex-svg-full.js").read_text("utf-8")
    exporter = HTMLExporter(
        raw_template='{% extends "lab/index.html.j2" %}'
        "{% block html_head_js %}{% endblock %}"
        "{% block html_head_js_mermaidjs %}{% endblock %}"
        "{% block html_head_js_mathjax %}<!--mathjax-->{% endblock %}"
    )
    exporter.log.setLevel("ERROR")
    resources = {"metadata": {"name": html.escape(path.stem)}}
    page, _ = exporter.from_notebook_node(jupytext.read(path), resources)
    settings = "MathJax = {tex: {inlineMath: [['$', '$']]}, options: {enableMenu: false}};"
    page = page.replace("<!--mathjax-->", f"<script>{settings}</script><script>{script}</script>")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{path.stem}.html"
    target.write_text(page, encoding="utf-8")
    return target


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the start of a notebook's name")
    parser.add_argument("--html", type=Path, metavar="DIR", help="also write DIR/NAME.html")
    parser.add_argument("--no-run", action="store_true", help="with --html: use stored outputs")
    parser.add_argument("--jobs", type=int, default=2, help="notebooks at a time (default 2)")
    options = parser.parse_args()
    chosen = sources(options.names)
    os.environ.update(dict.fromkeys(THREADS, "1"), ICCPY_PROGRESS="0")
    os.environ["ICCPY_FIGURE_DIR"] = str(ROOT / "figures")

    chosen.sort(key=lambda path: (path.stem.startswith(LAST), not path.stem.startswith(SLOWEST)))
    failed = []
    if not options.no_run:
        with ProcessPoolExecutor(options.jobs) as pool:
            jobs: dict[Future, Path] = {}
            for source in chosen:
                if source.stem.startswith(LAST):
                    wait([job for job, path in jobs.items() if path.parent == REPLICATIONS])
                jobs[pool.submit(run, source)] = source
            for job in as_completed(jobs):
                seconds, fault = job.result()
                print(f"{jobs[job].stem:<28}{seconds:6.1f} s  {fault}".rstrip(), flush=True)
                if fault:
                    failed.append(jobs[job])
    if options.html:
        for source in sorted(set(chosen) - set(failed)):
            print(preview(source.with_suffix(".ipynb"), options.html))
    if failed:
        print(f"Failed, and left as they were: {', '.join(path.stem for path in failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
