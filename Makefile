# Each target does its own set-up, in .venv, from the hashed lock.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
UV_VERSION := $(shell sed -n 's/^uv==\([0-9.]*\).*/\1/p' requirements.lock)

.PHONY: demo ui test test-cluster lint bench docs lock

demo: $(READY)
	$(BIN)/creditstress demo demo

ui: $(READY)
	$(BIN)/creditstress ui demo

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal

# Needs redis-server and PostgreSQL's programs; the test starts and stops its own servers.
test-cluster: $(READY)
	$(BIN)/python -m pytest -m cluster tests/cluster

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs R with quantreg and glmnet. ONLY="estimators rapid2" runs some of them.
bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(READY)
	$(BIN)/python docs/generate.py

# This form of lock records no download addresses.
lock:
	$(BIN)/uv pip compile pyproject.toml --extra cluster --group dev --python-version 3.11 \
		--universal --generate-hashes --no-header --quiet --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed. Name it: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q assets creditstress pipelines quality resources
	touch $@
