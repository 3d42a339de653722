# `make demo` and `make test` need only Python 3.11 or later: they set up .venv by themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint

demo: $(VENV)/.has-veduta
	$(BIN)/veduta demo showroom --output demo --open

test: $(VENV)/.has-tests
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy and the layer check need the folders as they are installed.
lint: $(VENV)/.has-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lib build/site
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --target build/site .
	cd build/site && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --cache-dir ../mypy --package veduta
	cd build/site && $(abspath $(BIN))/lint-imports ../../pyproject.toml --no-cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-veduta: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(VENV)/.has-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[all,test,lint]"
	touch $@ $(VENV)/.has-veduta
