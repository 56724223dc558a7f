PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test test-slurm lint install-check bench

demo: $(VENV)/.installed
	$(BIN)/geodask demo field --out runs/field.zarr --overwrite
	$(BIN)/geodask report runs/field.zarr -o runs/field.html --overwrite
	@echo "For the dashboard, run: $(BIN)/geodask dashboard runs"

quick: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile -m 'not slow'

# In the order of their names, the files of a few long tests come first, and short ones fill the end.
test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 20 --ignore tests/slurm

# It starts a SLURM of its own on loopback, and mostly waits.
test-slurm: $(VENV)/.installed-test
	$(BIN)/python -m pytest -p no:cacheprovider tests/slurm

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check:
	$(PYTHON) .ci/check_install.py

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "geodask needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@# An old pip takes minutes to match the versions of the S3 libraries.
	$(BIN)/python -m pip install -qq --upgrade pip

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --no-compile --editable '.[$*]'
	@touch $@ $(VENV)/.installed
