PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test lint benchmark clean
.DELETE_ON_ERROR:

demo: $(READY)
	mkdir -p build
	$(BIN)/shepgrid interpolate sample_data/stations.csv --positive -o build/rain.tif

test: $(READY)
	$(BIN)/pytest -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks.speed

clean:
	rm -rf build

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
