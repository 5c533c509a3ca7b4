# `make` sets up .venv and runs the main job: derive, verify, generate.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.installed

.PHONY: all test test-slow campaign lint notebooks errata benchmarks

all: $(READY)
	@echo "Deriving the built-in models and checking the papers' claims, for a minute or two:"
	@$(BIN)/qderive verify --brief
	@$(BIN)/qderive generate --linked --brief
	@echo
	@echo "Next, after . $(BIN)/activate:"
	@echo "  qderive verify               the full report; docs/background/errata.md has the misprints"
	@echo "  qderive derive global_fcfs   one derivation, step by step"
	@echo "  qderive new my_queue         a model of your own, as in docs/tutorial.md"

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m 'not slow'

test-slow: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m slow

SEED ?= 1
MODELS ?= 700
campaign: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m campaign --seed $(SEED) --models $(MODELS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python notebooks/build.py

errata: $(READY)
	$(BIN)/python -m derivations.presenting.errata docs/background/errata.md

benchmarks: $(READY)
	$(BIN)/pip install --quiet --editable '.[benchmarks]'
	for each in benchmarks/*.py; do echo "== $$each"; $(BIN)/python $$each || exit 1; done

$(READY): pyproject.toml
	@echo "Installing into $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
