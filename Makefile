# Every target sets up its own virtual environment from the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2

BIN := $(VENV)/bin
READY := $(VENV)/.installed
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: all notebooks site test test-quick test-lowest lint lab bench venv clean help
.NOTPARALLEL:

all: notebooks site ## rerun every notebook, then build the site (the default)

notebooks: $(READY) ## rerun the notebooks; only some with ONLY="01 04"
	"$(BIN)/python" tools/run_notebooks.py --jobs $(JOBS) $(ONLY)

site: $(READY) ## build the site from the stored outputs
	rm -rf build/site build/doctrees build/jupyter_execute
	"$(BIN)/python" -m sphinx -q -W --keep-going -c docs -d build/doctrees . build/site
	@echo "The site is ready. Open $(CURDIR)/build/site/index.html"

test: $(READY) ## pytest, the doctests, and every notebook under strict nbval
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest -q -n $(JOBS) --dist loadfile

test-quick: $(READY) ## the unit tests that start no notebook, for use while editing
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest -q -x -n $(JOBS) \
		tests/maths tests/tables tests/analyses tests/read tests/design

test-lowest: ## the unit tests, on the lowest versions that pyproject.toml allows
	"$(PYTHON)" -m venv build/lowest
	"$(PYTHON)" tools/lowest.py > build/lowest/versions.txt
	build/lowest/bin/python -m pip install --quiet -c build/lowest/versions.txt -e ".[formats,test]"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 build/lowest/bin/python -m pytest -q -n $(JOBS) \
		--dist loadfile tests --ignore tests/book

lint: $(READY) ## ruff, mypy, and the direction of the imports
	"$(BIN)/python" -m ruff check .
	"$(BIN)/python" -m ruff format --check .
	"$(BIN)/python" -m mypy
	"$(BIN)/lint-imports" --no-cache --no-logo

lab: $(READY) ## JupyterLab, where saving a notebook also saves its .py
	JUPYTER_PREFER_ENV_PATH=1 PYTHONPATH=tools "$(BIN)/python" -m jupyterlab \
		notebooks/00_start_here.ipynb --ServerApp.root_dir=. \
		--ContentsManager.pre_save_hook=notebook_format.before_save $(LAB_OPTIONS)

bench: $(READY) ## time the package, beside pingouin
	$(PIP) -e ".[bench]"
	"$(BIN)/python" tests/benchmarks/run.py

venv: $(READY) ## only set up the environment

clean: ## remove what was built, but not the environment
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

$(READY): pyproject.toml constraints.txt
	@test -x "$(BIN)/python" || "$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	@"$(BIN)/python" -m pip --version >/dev/null 2>&1 || "$(PYTHON)" -m venv "$(VENV)"
	@echo "Installing the pinned packages into $(VENV); the first time takes a few minutes."
	$(PIP) -e ".[lab,site,test,lint]"
	@touch "$@"
