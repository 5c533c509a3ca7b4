# `make` sets up .venv and runs the main job: derive, verify, generate.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.installed

.PHONY: all test lint notebooks errata benchmarks

all: $(READY)
	$(BIN)/qderive derive global_fcfs
	$(BIN)/qderive verify
	$(BIN)/qderive generate

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python notebooks/build.py

errata: $(READY)
	$(BIN)/python -m derivations.presenting.errata docs/errata.md

benchmarks: $(READY)
	$(BIN)/pip install --quiet --editable '.[benchmarks]'
	for each in benchmarks/*.py; do echo "== $$each"; $(BIN)/python $$each || exit 1; done

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
