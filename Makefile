PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-slow test-links lint benchmark

# ZFO trades energy against fatigue by induction, and then makes a steering table for a whole rose.
demo: .venv/.product
	test -f demo/study.yaml || $(BIN)/windzfo init demo
	$(BIN)/windzfo run demo/study.yaml --out demo/induction-run --overwrite \
		--set controls=induction --set fatigue.weight=0.3 --set schedule=null --set uncertainty=null \
		--set evaluations=300 --set "wind={directions: [222, 270, 275], speeds: [8]}"
	$(BIN)/windzfo run demo/study.yaml --out demo/study-run --overwrite

test: .venv/.tools
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m "not slow"

# Whole jobs at full size, installs, and the examples in the docstrings.
test-slow: .venv/.tools
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m slow
	$(BIN)/python -m pytest -q --doctest-modules windzfo

# Needs Chromium, gfortran, cmake, pkg-config, ZeroMQ's headers, and micromamba, mamba or conda.
test-links: .venv/.tools .rosco/build/.built
	$(BIN)/windzfo setup fastfarm
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 tests/links/test_*.py

# ROSCO's wheel holds its source, and a library that lacks ZeroMQ.
.rosco/build/.built: | .venv/.product
	$(BIN)/python -m pip download --quiet --no-deps --only-binary :all: --dest .rosco rosco==2.10.6
	$(BIN)/python -m zipfile --extract .rosco/rosco-*.whl .rosco
	cmake -S .rosco/rosco/controller -B .rosco/build > .rosco/build.log
	cmake --build .rosco/build >> .rosco/build.log 2>&1
	touch $@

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
