# Each target does all the set-up that it needs, in .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test test-slow test-oldest-ray lint bench bench-release bench-cluster bench-scale soak reference manual

run: .venv/installed
	$(BIN)/cellfp run quickstart

test: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m slow

# That Ray lies in a folder of its own, ahead of the one in .venv.
test-oldest-ray: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --upgrade --target .venv/oldest-ray ray==2.52.0
	PYTHONPATH=$(CURDIR)/.venv/oldest-ray $(BIN)/pytest --quiet -m oldest_ray

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.real_time
	$(BIN)/python -m benchmarks.batches

# Needs about 15 GB of memory, and the repository's history.
bench-release: .venv/installed
	$(BIN)/python -m benchmarks.release

bench-cluster: .venv/installed
	$(BIN)/python -m benchmarks.cluster

# Needs about 12 GB of memory.
bench-scale: .venv/installed
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.near_cells

soak: .venv/installed
	PYTHONPATH=tests $(BIN)/python tests/network/fault_schedules.py 10000
	PYTHONPATH=.:tests $(BIN)/python tests/coordinator/accidents.py 100

# Builds site/index.html. A broken link fails it.
manual: .venv/installed-dev
	$(BIN)/mkdocs build

# After a change to the scenario's keys, or to a public docstring.
reference: .venv/installed
	$(BIN)/python -m cellfp.scenario.reference docs
	$(BIN)/python -m cellfp.api.reference docs

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cellfp into .venv"
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cellfp and its test tools into .venv"
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed
