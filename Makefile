PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
DEV := $(VENV)/.ready-dev
PEERS := .venv-peers
OLDEST := .venv-minimums
SPREAD := -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-slow test-minimums lint bench picture reference

demo: $(READY)
	$(BIN)/drawdown demo --overwrite

test: $(DEV)
	$(BIN)/pytest $(SPREAD) -m "not slow"

test-slow: $(DEV)
	$(BIN)/pytest $(SPREAD) -m slow

test-minimums: $(OLDEST)/.ready
	$(OLDEST)/bin/pytest $(SPREAD)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make bench STUDY="examples/colorado.toml design=examples/two-works.toml" ONLY="decisions design"
bench: $(DEV) $(PEERS)/.ready
	$(BIN)/python -m benchmarks --peers $(PEERS)/bin/python $(addprefix --study ,$(STUDY)) $(ONLY)

picture: $(DEV) demo
	$(BIN)/python -m tools.picture drawdown-demo/brief.html docs/brief.png
	$(BIN)/python -m tools.live examples/drought-plans.toml docs/explore.png

reference: $(DEV)
	$(BIN)/python -m tools.reference
	$(BIN)/python -m tools.python_reference

$(READY): setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[explore]"
	touch $@

$(DEV): $(READY)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# Each library at exactly the least version that setup.cfg allows.
$(OLDEST)/.ready: setup.cfg tools/minimums.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) -m tools.minimums > $(OLDEST)/minimums.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/minimums.txt --editable ".[dev]"
	touch $@

# pywr pins an older pandas, so the peers get an environment of their own.
$(PEERS)/.ready:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet pywr kalix
	touch $@
