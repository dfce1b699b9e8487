PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip does this for every install but an editable one.
BYTE_COMPILE := $(BIN)/python -m compileall -q bubblecall
# Run a second time, with every array index checked.
KERNEL_TESTS := $(addprefix tests/engine/,reads kmers graph methods)

.PHONY: run test lint setup clean

run: $(VENV)/.installed
	$(BIN)/bubblecall serve $(ARGS)

test: setup
	$(BIN)/bubblecall compile
	$(BIN)/pytest -n 2 --dist loadfile
	NUMBA_BOUNDSCHECK=1 $(BIN)/bubblecall compile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadfile $(KERNEL_TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

setup: $(VENV)/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BYTE_COMPILE)
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BYTE_COMPILE)
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) $(VENV)-lowest .tools dist .mypy_cache .pytest_cache .ruff_cache .hypothesis
