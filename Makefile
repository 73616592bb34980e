PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test benchmark judges

demo: .venv/installed
	$(BIN)/navfusion demo --out out/demo

test: .venv/installed-for-tests judges
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

benchmark: .venv/installed-for-tests judges
	$(BIN)/python -m benchmarks

# RTKLIB judges the simulator and is the benchmark's peer. Without it, those tests are skipped.
judges:
	@command -v rnx2rtkp >/dev/null \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq rtklib; } \
		|| echo "rnx2rtkp is missing: install the package rtklib to run the tests that it judges"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test,dask]"
	touch $@ .venv/installed
