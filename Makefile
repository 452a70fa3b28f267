PYTHON ?= $(shell command -v python3.12 || command -v python3.13 || command -v python3)
BIN := .venv/bin
TWO_AT_ONCE := --no-print-directory -j 2
# The tests' workers already fill the cores, so BLAS threads would only wait on each other.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: demo app install test pytest lint docs dist pins bytecode kernels run-demo

# Compiling the kernels takes one core, which leaves the other for the bytecode.
demo: .venv/.has-core
	@$(MAKE) $(TWO_AT_ONCE) bytecode run-demo

app: .venv/.has-app
	@$(MAKE) --no-print-directory bytecode
	$(BIN)/jstl app

install: .venv/.has-core
	@$(MAKE) --no-print-directory bytecode

test: .venv/.has-dev
	@$(MAKE) $(TWO_AT_ONCE) kernels bytecode lint docs
	@$(MAKE) --no-print-directory pytest

pytest: .venv/.has-test
	@$(MAKE) $(TWO_AT_ONCE) kernels bytecode
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.has-docs
	$(BIN)/mkdocs build --strict

dist: .venv/.has-dist
	$(BIN)/python -m build --no-isolation

# Record the versions now in .venv as the pinned ones.
pins: .venv/.has-dev
	$(BIN)/pip freeze --exclude-editable > constraints.txt

run-demo:
	$(BIN)/jstl demo

kernels:
	$(BIN)/python scripts/compile_kernels.py

# Without bytecode, importing PyMC takes four times as long. The libraries' own tests need none.
# A file that does not compile is passed over, as pip would do.
bytecode:
	@$(BIN)/python -W ignore -m compileall -qq -x 'site-packages/.*/tests/' jstl_bayes .venv/lib || true

# .venv/.has-NAME records that the extra NAME is installed. Every extra includes the core, and
# dev includes every extra.
.venv/.has-%: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 12))' || \
		{ echo "Python 3.12 or later is needed: make PYTHON=/path/to/python3.12"; exit 1; }
	@$(PYTHON) scripts/install.py $(filter-out core,$*)
	@touch $@ $(addprefix .venv/.has-,core $(if $(filter dev,$*),app test lint docs dist))
