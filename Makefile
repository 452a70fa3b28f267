PYTHON ?= $(shell command -v python3.12 || command -v python3.13 || command -v python3)
BIN := .venv/bin

.PHONY: demo test pytest lint pins dist

demo: .venv/.installed
	$(BIN)/jstl demo

# The first tests wait for one process to compile the kernels, which leaves a core free for linting.
test: .venv/.installed
	$(MAKE) --no-print-directory -j 2 lint pytest

pytest: .venv/.installed
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dist: .venv/.installed
	$(BIN)/python -m build --no-isolation

# Record the versions now in .venv as the pinned ones.
pins:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 12))' || \
		{ echo "Python 3.12 or later is needed: make PYTHON=/path/to/python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dask,dev]'
	$(BIN)/python -m compileall -q jstl_bayes
	touch $@
