PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs bench bench-quick bench-inla

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.ready: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# One marker for each extra of pyproject.toml.
$(VENV)/.ready-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

demo: $(VENV)/.ready
	$(BIN)/pycondext demo

test: $(VENV)/.ready-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: $(VENV)/.ready-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.ready-docs
	$(BIN)/mkdocs build --strict

bench-quick: $(VENV)/.ready
	$(BIN)/python benchmarks/speed.py gaps commands

bench: bench-quick $(VENV)/.ready-parallel
	$(BIN)/python benchmarks/speed.py growth risk --repeats 1
	$(BIN)/python benchmarks/report.py time
	$(BIN)/python benchmarks/report.py time 7
	$(BIN)/python benchmarks/simulation.py
	$(BIN)/python benchmarks/many_fits.py --workers 1
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/margins.py size
	$(BIN)/python benchmarks/regional_speed.py
	$(BIN)/python benchmarks/catalogue.py size
	$(BIN)/python benchmarks/exports.py

bench-inla: $(VENV)/.ready-inla
	$(BIN)/python benchmarks/engines.py
	$(BIN)/python benchmarks/inla_memory.py
