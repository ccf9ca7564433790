PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DENSFC := $(BIN)/densfc
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
QUICK_TESTS := $(addprefix tests/,snapshots peers backtest commands evaluation test_docs.py test_formats.py)

.PHONY: demo check test lint wheel-test oldest-test bench leaderboard replication train docs tutorial snapshots sample-data pins compiled clean

demo: $(VENV)/.run  ## The whole pipeline on sample_data/, into out/
	$(DENSFC) ingest sample_data/equity_5min.parquet --calendar XNYS -o out/bars.parquet --daily out/daily.csv
	$(DENSFC) hurst out/bars.parquet --plot out/hurst.png
	$(DENSFC) test-unifractal out/bars.parquet --null shuffle --reps 199 --quiet
	$(DENSFC) forecast out/bars.parquet -m gjr -m auto -m ufnp -m ufp -m ar-rv -o out/forecasts.parquet --plot out/forecasts.png
	$(DENSFC) evaluate out/forecasts.parquet --report out/report.html
	$(DENSFC) forecast out/bars.parquet --latest --horizon 10 --quiet
	$(DENSFC) portfolio sample_data/panel.csv --holdings sample_data/holdings.csv --base-currency USD --events sample_data/events.csv \
		--scenarios sample_data/scenarios.csv --latest --limit var_99=8 --contributions out/contributions.csv --stress out/stress.csv \
		--report out/risk.html --quiet

check: lint compiled  ## Before each commit: lint, types and the quick tests
	$(PYTEST) $(QUICK_TESTS)

test: $(VENV)/.dev compiled
	$(PYTEST)

wheel-test:  ## The main job, from a wheel that pipx installs
	PYTHON=$(PYTHON) .ci/wheel-test

oldest-test:  ## The main job and some quick tests, on the oldest versions that pyproject.toml allows
	PYTHON=$(PYTHON) .ci/oldest-test

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev compiled  ## Speed beside the peers; needs DENSFC_REFERENCE. ONLY=garch picks by name
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

replication: $(VENV)/.dev  ## The tables of docs/replication.md; needs DENSFC_REFERENCE. ONLY=unifractal picks by name
	$(BIN)/python -m studies $(ONLY)

leaderboard: $(VENV)/.dev  ## The tables of docs/auto.md; needs DENSFC_REFERENCE. ONLY=daily or bars
	$(BIN)/python -m studies.leaderboard $(ONLY)

train: $(VENV)/.run  ## The weights of auto, from a seed; needs DENSFC_REFERENCE, and installs PyTorch
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[train]'
	$(BIN)/python -m training

docs: $(VENV)/.dev  ## The generated reference
	$(BIN)/python -m studies.reference

tutorial: $(VENV)/.dev  ## The output and pictures in README.md and docs/tutorial.md; needs Chromium
	$(BIN)/python -m studies.tutorial

snapshots: $(VENV)/.dev  ## The stored forecasts of tests/snapshots
	PYTHONPATH=tests $(BIN)/python -m snapshots

sample-data: $(VENV)/.run
	$(DENSFC) simulate market --seed 0 -o sample_data

# The last NumPy for Python 3.11 has no wheel for 3.15, which therefore takes the newest versions instead.
pins: $(VENV)/.dev  ## Record the versions that are installed
	$(BIN)/pip list --format freeze --exclude densfc --exclude pip --exclude setuptools \
		| sed 's/$$/ ; python_version < "3.15"/' > constraints.txt

compiled: | $(BIN)/python  # as an installed copy is, even where Python is told to write no bytecode
	$(BIN)/python -m compileall -q densfc_cli

clean:
	rm -rf out build $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ $(VENV)/.run
