# Every target first builds .venv from requirements.lock. Only Python 3.11 or later is needed.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := build/lowest-venv
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
PAPER := q1sym/reporting/study/paper
# For `intervals` and `protocols`, as in `make protocols SEEDS=0-299 PROCESSES=4`.
PROCESSES ?= 1
SEEDED = --processes $(PROCESSES) $(if $(SEEDS),--seeds $(SEEDS))

# uv compiles no bytecode, so without this every process would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: report test test-slow test-all peers lint test-lowest reports samples benchmark benchmark-exact benchmark-rare benchmark-improve intervals protocols fuzz format lock font

report: $(READY)
	$(BIN)/q1sym report --out reports/paper

test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/$(PYTEST) -m "not slow"

test-slow: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/$(PYTEST) -m slow

test-all: test test-slow

# Adds Qiskit, Cirq, Chromobius and deltakit-stim to .venv. Without them, the tests that need one skip.
peers: $(READY)
	$(BIN)/uv pip install --quiet --python .venv -c requirements.lock -r pyproject.toml --extra peers

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Runs the tests with every dependency at the lower bound that pyproject.toml states. TESTS picks some.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[dask,decoders,surface]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) build hatchling hypothesis pytest pytest-xdist websockets
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/$(PYTEST) $(TESTS)

reports: report
	$(BIN)/q1sym report reports/hardware/study.toml --out reports/hardware
	$(BIN)/q1sym report reports/steane/study.toml --out reports/steane
	$(BIN)/q1sym report reports/detection/study.toml --out reports/detection

# Draws the paper's slow samples again. The rows of each task are then merged, to keep the file small.
samples: $(READY)
	rm -f $(PAPER)/samples.csv
	$(BIN)/q1sym report --out reports/paper
	$(BIN)/sinter combine $(PAPER)/samples.csv > $(PAPER)/samples.tmp
	mv $(PAPER)/samples.tmp $(PAPER)/samples.csv

benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks.ratios
	$(BIN)/python -m tests.benchmarks.inputs

benchmark-exact: $(READY)
	$(BIN)/python -m tests.benchmarks.contraction
	$(BIN)/python -m tests.benchmarks.disturbances

benchmark-rare: $(READY)
	$(BIN)/python -m tests.benchmarks.rare
	$(BIN)/python -m tests.benchmarks.leakage

benchmark-improve: $(READY)
	$(BIN)/python -m tests.benchmarks.improve

intervals: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.honesty $(SEEDED)
	$(BIN)/python -m tests.benchmarks.intervals

# Compares every method with the reference interpreter. `python -m tests.reference --show SEED` explains a seed.
protocols: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.reference $(SEEDED)

fuzz: $(READY)
	$(BIN)/python -m tests.benchmarks.fuzz

format: $(READY)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

lock: $(READY)
	$(BIN)/uv pip compile --quiet --prerelease disallow --universal --python-version 3.11 --extra dev --no-header --no-annotate pyproject.toml -o requirements.lock

# Cuts the web page's font from TeX's Latin Modern Math again.
font: $(READY)
	$(BIN)/python -m tests.render.cut_font "$$(kpsewhich latinmodern-math.otf)"

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock uv
	$(BIN)/uv pip install --quiet --python .venv -r requirements.lock
	$(BIN)/uv pip install --quiet --python .venv --no-deps --no-build-isolation -e .
	touch $@
