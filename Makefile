PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip does this for every install but an editable one.
BYTE_COMPILE := $(BIN)/python -m compileall -q bubblecall
PINS ?= constraints.txt
RESOLVE := $(BIN)/uv pip compile pyproject.toml --quiet --no-header --no-annotate
# Run a second time, with every array index checked.
KERNEL_TESTS := $(addprefix tests/engine/,reads kmers graph methods)

.PHONY: run test test-lowest lint pins setup clean

run: $(VENV)/.installed
	$(BIN)/bubblecall serve $(ARGS)

test: setup
	$(BIN)/bubblecall compile
	$(BIN)/pytest -n 2 --dist loadfile
	NUMBA_BOUNDSCHECK=1 $(BIN)/bubblecall compile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadfile $(KERNEL_TESTS)

# In an environment of its own, with every direct dependency at its lower bound.
test-lowest: setup
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(RESOLVE) --python $(BIN)/python --resolution lowest-direct --no-deps > $(VENV)-lowest/lowest.txt
	$(RESOLVE) --python $(BIN)/python --extra dev --constraint $(VENV)-lowest/lowest.txt > $(VENV)-lowest/pins.txt
	$(MAKE) test VENV=$(VENV)-lowest PINS=$(VENV)-lowest/pins.txt

# It keeps the versions that still fit. ARGS=--upgrade takes the newest.
pins: $(BIN)/uv
	$(RESOLVE) --universal --python-version 3.11 --extra dev --output-file constraints.txt $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

setup: $(VENV)/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml $(PINS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint $(PINS) --editable .
	$(BYTE_COMPILE)
	touch $@

$(VENV)/.installed-dev: pyproject.toml $(PINS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint $(PINS) --editable '.[dev]'
	$(BYTE_COMPILE)
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) $(VENV)-lowest .tools dist .mypy_cache .pytest_cache .ruff_cache .hypothesis
