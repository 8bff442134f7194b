PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint benchmark

demo: .venv/.product
	test -f demo/study.yaml || $(BIN)/windzfo init demo
	$(BIN)/windzfo run demo/study.yaml --out demo/study-run --overwrite

test: .venv/.tools
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict windzfo plants controllers
	$(BIN)/lint-imports

benchmark: .venv/.product
	$(BIN)/python benchmarks/run.py --quick

.venv/.product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tools: .venv/.product
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@
