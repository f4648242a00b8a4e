# Each target does its own set-up, in .venv, from the hashed lock.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
SITE_TOOLS := $(VENV)/site
UV_VERSION := $(shell sed -n 's/^uv==\([0-9.]*\).*/\1/p' requirements.lock)

.PHONY: demo ui test test-cluster lint bench docs site lock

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

# The manual, as pages that open offline: site/index.html. A broken link fails the build.
site: docs $(SITE_TOOLS)/.ready
	rm -rf site
	$(SITE_TOOLS)/bin/sphinx-build -q -W -E -c docs -d $(SITE_TOOLS)/doctrees . site

# This form of lock records no download addresses.
lock:
	$(BIN)/uv pip compile pyproject.toml --extra cluster --group dev --python-version 3.11 \
		--universal --generate-hashes --no-header --quiet --output-file requirements.lock
	$(BIN)/uv pip compile --group site --python-version 3.11 \
		--universal --generate-hashes --no-header --quiet --output-file docs/requirements.lock

$(SITE_TOOLS)/.ready: docs/requirements.lock | $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(SITE_TOOLS)
	$(BIN)/uv pip install --quiet --python $(SITE_TOOLS)/bin/python --require-hashes -r $<
	touch $@

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed. Name it: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q assets creditstress pipelines quality resources
	touch $@
