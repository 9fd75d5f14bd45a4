"""Put random faults into a copy of iccpy/_maths, and list those that the unit tests let through.

python tools/mutants.py 400      a sample of that many; needs `pip install mutmut`, and no Windows
"""

import argparse
import ast
import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "build" / "mutation"
SETTINGS = """
[tool.mutmut]
source_paths = ["iccpy"]
only_mutate = ["iccpy/_maths/*"]
also_copy = ["data"]
pytest_add_cli_args_test_selection = ["tests/maths", "tests/analyses", "tests/tables/test_ranks.py"]
timeout_multiplier = 3.0
"""


class Undecorate(ast.NodeTransformer):
    """mutmut passes over a decorated function, so write ``f = decorator(f)`` after it instead."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> list[ast.stmt]:
        decorators, node.decorator_list = map(ast.unparse, reversed(node.decorator_list)), []
        # A cache would hand a mutant the results of the run before it.
        calls = [f"{node.name} = {x}({node.name})" for x in decorators if x != "cache"]
        return [node, *ast.parse("\n".join(calls)).body]


def mutmut(*arguments: str) -> None:
    settings = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": ""}
    subprocess.run([sys.executable, "-m", "mutmut", *arguments], cwd=COPY, env=settings, check=True)


def exit_codes() -> dict[str, int | None]:
    """What the tests returned for each mutant: 0 if it survived, and None if it was not tried."""
    files = sorted(COPY.glob("mutants/iccpy/_maths/**/*.meta"))
    return {k: v for x in files for k, v in json.loads(x.read_bytes())["exit_code_by_key"].items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", default="2")
    options = parser.parse_args()

    shutil.rmtree(COPY, ignore_errors=True)
    for folder in ("iccpy", "tests", "data"):
        shutil.copytree(ROOT / folder, COPY / folder, ignore=shutil.ignore_patterns("__pycache__"))
    (COPY / "pyproject.toml").write_bytes(
        (ROOT / "pyproject.toml").read_bytes() + SETTINGS.encode()
    )
    for path in COPY.glob("iccpy/_maths/**/*.py"):
        tree = Undecorate().visit(ast.parse(path.read_bytes()))
        path.write_text(ast.unparse(tree), encoding="utf-8")

    # Running one mutant also writes out all the others.
    mutmut("run", "iccpy._maths.robust.fisher_jackknife.x_fisher__mutmut_1")
    every = sorted(exit_codes())
    sample = sorted(random.Random(options.seed).sample(every, options.count))
    mutmut("run", "--max-children", options.jobs, *sample)
    codes = exit_codes()
    survivors = [name for name in sample if codes[name] in (0, 33)]  # 33: no test reaches it
    for name in survivors:
        mutmut("show", name)
    print(f"{len(survivors)} survived, of {len(sample)} drawn from {len(every):,}.")


if __name__ == "__main__":
    main()
