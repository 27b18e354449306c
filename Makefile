PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test test-slow lint accuracy benchmark figures wheel-check oldest platforms clean
.DELETE_ON_ERROR:

demo: $(READY)
	mkdir -p build
	$(BIN)/shepgrid interpolate sample_data/stations.csv --positive -o build/rain.tif

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

accuracy: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.accuracy
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.covariates
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.calibration
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.constraints
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.ensembles
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.barriers
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.worst_cases
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.gaps
	$(BIN)/python -m tests.benchmarks.gross_errors
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.faults

benchmark: $(READY)
	$(BIN)/python -m compileall -q shepgrid
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.many_fits
	$(BIN)/python -m tests.benchmarks.areas
	$(BIN)/python -m tests.benchmarks.clouds
	$(BIN)/python -m tests.benchmarks.archives
	$(BIN)/python -m tests.benchmarks.contours

# The main job, from a wheel, in an environment and a folder that know nothing of this checkout.
wheel-check:
	set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
	$(PYTHON) -m venv "$$folder/env"; \
	"$$folder/env/bin/pip" wheel --quiet --no-deps --wheel-dir "$$folder" .; \
	"$$folder/env/bin/pip" install --quiet --no-compile "$$folder"/*.whl; \
	cp sample_data/stations.csv "$$folder"; cd "$$folder"; \
	env/bin/shepgrid interpolate stations.csv --positive -o rain.tif --plot rain.png; \
	env/bin/python -m shepgrid --version; \
	ls rain.tif env/lib/*/site-packages/shepgrid/py.typed

oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n 's/.*"\([A-Za-z][A-Za-z0-9-]*\)>=\([0-9.]*\)[",].*/\1==\2/p' pyproject.toml > build/oldest/constraints.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/constraints.txt --editable '.[dev]'
	build/oldest/bin/pytest -n auto --dist worksteal

platforms: $(READY)
	.ci/platforms

clean:
	rm -rf build

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q shepgrid
	touch $@

include docs/figures/rules.mk
