PYTHON ?= python3
BIN := .venv/bin

# Each test worker has a core, so idle BLAS threads would only spin on the others.
test long truth kills months: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint api docs long truth queues kills months bench speed

demo: .venv/installed
	$(BIN)/stirscan demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

api: .venv/installed
	$(BIN)/python docs/make_api.py

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

long: .venv/installed-dev
	$(BIN)/pytest -q -n auto -rP -m long

truth: .venv/installed-dev
	STIRSCAN_FULL_TRUTH=1 $(BIN)/pytest -q -n auto -rP -m "" tests/strategies/test_truth.py \
		tests/scanner/unearned

queues: .venv/installed-dev
	$(PYTHON) -m venv .peers/hftbacktest
	.peers/hftbacktest/bin/python -m pip install --quiet hftbacktest==2.4.4
	HFTBACKTEST_PYTHON=.peers/hftbacktest/bin/python $(BIN)/pytest -q -rP \
		tests/scanner/books/test_against_hftbacktest.py

kills: .venv/installed-dev
	STIRSCAN_KILLS=1300 $(BIN)/pytest -q -n auto -rP tests/scanner/live/test_kills.py

months: .venv/installed-dev
	STIRSCAN_OPERATIONS=10000 $(BIN)/pytest -q -n auto tests/scanner/operation/test_long_use.py

bench: .venv/installed
	$(BIN)/python benchmarks/compare.py

speed: .venv/installed
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/installed
