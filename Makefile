# Each target makes its own environment in .venv; only Python 3.11 or later and make are needed.
PYTHON ?= python3
BIN := .venv/bin

PLATFORMS := $(addprefix platforms-,windows conda lowest newest)

.PHONY: demo test bench docs platforms $(PLATFORMS)

demo: .venv/.core
	$(BIN)/sweep run rejuvenation --plot rejuvenation.png

test: .venv/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py

docs: .venv/.core
	$(BIN)/python docs/tables.py
	$(BIN)/python docs/figures.py

# These also need micromamba, and the first needs wine. ARGS go to pytest in the last two.
platforms: $(PLATFORMS)

$(PLATFORMS): platforms-%:
	bash tests/platforms/run.sh $* $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
