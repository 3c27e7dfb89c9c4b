PYTHON ?= python3
PIP := .venv/bin/python -m pip install --quiet --disable-pip-version-check
BIN := .venv/bin

.PHONY: demo test lint check-install benchmark figures

demo: .venv/has-base
	$(BIN)/triwave examples test1 -o out/test1.toml --force
	$(BIN)/triwave run out/test1.toml -o out/test1.nc --plot out/test1.png --force

test: .venv/has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

check-install: .venv/has-base
	$(BIN)/python -m scripts.check_install

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

figures: .venv/has-benchmark
	$(BIN)/python -m scripts.make_figures
	$(BIN)/python -m benchmarks --write

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[$*]"
	touch $@ .venv/has-base
