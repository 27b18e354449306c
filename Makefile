PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test lint accuracy benchmark figures clean
.DELETE_ON_ERROR:

demo: $(READY)
	mkdir -p build
	$(BIN)/shepgrid interpolate sample_data/stations.csv --positive -o build/rain.tif

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

accuracy: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.accuracy

benchmark: $(READY)
	$(BIN)/python -m compileall -q shepgrid
	$(BIN)/python -m tests.benchmarks.speed

clean:
	rm -rf build

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

include docs/figures/rules.mk
