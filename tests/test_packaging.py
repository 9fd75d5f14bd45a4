"""The wheel carries the data and the notebooks, and the lists of dependencies agree."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def versions(requirements):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, requirements)}


def test_conda_environment_is_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    # Binder takes the version of Python only from a pin of this form.
    assert conda.pop(0) == f"python={PROJECT['requires-python'].removeprefix('>=')}"
    assert pip["pip"].pop() == "-e ."
    wanted = ["pip", *PROJECT["dependencies"]]
    tests = [line for line in EXTRAS["test"] if Requirement(line).name in ("nbval", "pytest")]
    assert versions(conda + pip["pip"]) == versions(wanted + EXTRAS["lab"] + tests)


def test_constraints_pin_every_dependency_by_name_and_version_alone():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = versions(line for line in lines if not line.startswith("#"))
    extras = [line for name, extra in EXTRAS.items() if name != "bench" for line in extra]
    assert all([clause.operator for clause in pin] == ["=="] for pin in pins.values())
    for name, allowed in versions(PROJECT["dependencies"] + extras).items():
        assert next(iter(pins[name])).version in allowed, name


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The unpacked wheel, built through an sdist from a checkout with litter in it."""
    folder = tmp_path_factory.mktemp("wheel")
    checkout = folder / "checkout"
    for name in ("iccpy", "data", "notebooks"):
        shutil.copytree(ROOT / name, checkout / name)
        for litter in (".ipynb_checkpoints/old.ipynb", "__pycache__/old.pyc"):
            (checkout / name / litter).parent.mkdir(exist_ok=True)
            (checkout / name / litter).touch()
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, checkout)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=checkout, check=True)
    (wheel,) = checkout.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site-packages")
    return folder / "site-packages"


@pytest.mark.parametrize("folder", ["data", "notebooks"])
def test_wheel_carries_the_folder_without_litter(installed, folder):
    def files(top):
        return {path.relative_to(top) for path in top.rglob("*") if path.is_file()}

    litter = {".ipynb_checkpoints", "__pycache__", ".virtual_documents", ".DS_Store"}
    wanted = {path for path in files(ROOT / folder) if not litter & set(path.parts)}
    assert files(installed / "iccpy" / "_bundled" / folder) == wanted
    assert not list(installed.rglob("old.*"))


def test_wheel_works_away_from_the_checkout(installed, tmp_path):
    script = (
        "import sys, iccpy\n"
        "print(iccpy.__file__, len(iccpy.load_dataset('soles_of_feet')))\n"
        "print(sorted({'matplotlib', 'IPython', 'nbformat', 'papermill'} & set(sys.modules)))\n"
        "from iccpy._book.copies import copy_notebooks\n"
        "copy_notebooks('course', student=True)\n"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        text=True,
    )
    assert output.splitlines() == [f"{installed / 'iccpy' / '__init__.py'} 49", "[]"]
    copied = {path.stem for path in (tmp_path / "course").rglob("*.ipynb")}
    assert copied == {path.stem for path in (ROOT / "notebooks").rglob("*.py")}
