# `make demo` and `make test` need only Python 3.11 or later: they set up .venv by themselves.
# They prefer the version in .python-version, then older ones: OpenCascade and MeshLab have no wheels for Python 3.15 yet.
PYTHONS := python$(shell cat .python-version) python3.13 python3.12 python3.11
PYTHON ?= $(shell for each in $(PYTHONS); do $$each -c 'import ensurepip' 2>/dev/null && echo $$each && exit; done; echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
CADQUERY := build/cadquery

.PHONY: demo test test-cadquery lint resolve

demo: $(VENV)/.has-veduta
	$(BIN)/veduta demo showroom --output demo --open

test: $(VENV)/.has-tests
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# CadQuery needs OpenCascade 7.9 and build123d needs 8, so CadQuery gets an environment of its own.
# Veduta is installed after it, as a user of CadQuery would.
test-cadquery: $(VENV)/.has-tests
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(CADQUERY)
	$(BIN)/uv pip install --quiet --python $(CADQUERY) --constraint constraints.txt cadquery hypothesis libigl pytest
	$(BIN)/uv pip install --quiet --python $(CADQUERY) --constraint constraints.txt --editable ".[cad]"
	$(BIN)/uv pip check --python $(CADQUERY)
	$(CADQUERY)/bin/python -c "import cadquery"
	$(CADQUERY)/bin/pytest $(addprefix tests/nurbs/test_,misreadings.py opencascade.py step_documents.py cadquery.py)

# PLC2701 forbids importing a private name. It runs alone, since ruff's preview mode would change the other rules.
# mypy and the checks of imports need the folders as they are installed.
lint: $(VENV)/.has-tests
	$(BIN)/ruff check .
	$(BIN)/ruff check --preview --select PLC2701 .
	$(BIN)/ruff format --check .
	rm -rf build/lib build/site
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --target build/site .
	cd build/site && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --cache-dir ../mypy --package veduta
	cd build/site && $(abspath $(BIN))/lint-imports ../../pyproject.toml --no-cache
	$(BIN)/python .ci/circles.py build/site/veduta

resolve: $(VENV)/.has-tests
	$(BIN)/python .ci/resolve.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -c 'import sys; sys.exit(sys.version_info >= (3, 15))' || echo "$(WITHOUT_WHEELS)" >&2

WITHOUT_WHEELS := Python 3.15 has no wheels yet for STEP, IGES, KTX2 and MeshLab's formats, so Veduta will not read those, \
and lz4 needs a C compiler. To have them, install Python 3.14, remove $(VENV) and run make again.

$(VENV)/.has-veduta: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[cad,exr,gltf,remote]"
	touch $@

$(VENV)/.has-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[all,test,lint]"
	touch $@ $(VENV)/.has-veduta
