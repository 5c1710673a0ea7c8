# Each target does all the set-up that it needs, in .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Tests start hundreds of processes, and without stored bytecode each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-oldest lint bench bench-cluster bench-scale soak reference manual

run: .venv/installed
	$(BIN)/cellfp run quickstart

test: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m slow

# With each dependency at its floor in pyproject.toml. Those versions need PYTHON to be 3.11.
# The kernels have a folder of their own, or each Numba would remove the other's as outdated.
test-oldest: export NUMBA_CACHE_DIR := $(CURDIR)/$(OLDEST)/kernels
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/cellfp run --help >/dev/null
	cd $(OLDEST) && bin/cellfp run quickstart --set slots=10
	$(OLDEST)/bin/pytest --quiet --disable-warnings tests/cellfp/readers/test_array_files.py tests/cellfp/report/test_report_figures.py
	$(OLDEST)/bin/pytest --quiet --disable-warnings tests/cellfp/api/test_environment.py -k pettingzoos
	$(OLDEST)/bin/pytest --quiet --disable-warnings -m oldest_ray

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.real_time
	$(BIN)/python -m benchmarks.batches
	$(BIN)/python -m benchmarks.central
	$(BIN)/python -m benchmarks.backhaul
	$(BIN)/python -m benchmarks.certify
	$(BIN)/python -m benchmarks.nr
	$(BIN)/python -m benchmarks.rays
	$(BIN)/python -m benchmarks.environment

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

$(OLDEST)/installed: pyproject.toml constraints.txt tests/oldest_versions.py
	@echo "Installing cellfp and the oldest versions that it allows into $(OLDEST)"
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) tests/oldest_versions.py >$(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --only-binary :all: \
		--constraint $(OLDEST)/constraints.txt --editable ".[learning]" hypothesis pytest
	touch $@
