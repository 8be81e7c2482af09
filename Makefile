PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint bench gpu docs tables wheel

demo: .venv/.run
	$(BIN)/evtsim reproduce --quick --out demo

test: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/.test
	$(BIN)/pytest -m slow

lint: .venv/.check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test
	$(BIN)/python -m benchmarks $(ONLY)

gpu: | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[cuda]'
	$(BIN)/python -m benchmarks.gpu

docs: .venv/.check
	$(BIN)/mkdocs build --strict

tables: .venv/.run
	$(BIN)/evtsim table build --out build/tables
	cp build/tables/*.npz evtsim/_tables/data/

wheel: .venv/.check
	rm -rf dist
	$(BIN)/python -m build
	PYTHON=$(BIN)/python .ci/check-install dist/*.whl

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[test]'
	touch $@

.venv/.check: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[test,check]'
	touch $@
