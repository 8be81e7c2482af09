PYTHON ?= python3
BIN := .venv/bin
TESTS ?= -n 2 --dist worksteal
COMPILER ?= build/gpu-compiler
# The counts in benchmarks/gpu_budget.json are those of this compiler.
COMPILER_PINS := jax==0.10.2 jax-cuda12-pjrt==0.10.2 jax-cuda12-plugin==0.10.2 \
	nvidia-cuda-nvcc-cu12==12.9.86
HAS_SIMULATORS := import importlib.util as u; \
	exit(not all(map(u.find_spec, ["scipy", "numba", "jax", "jax_plugins"])))

.PHONY: demo test test-guarantees test-slow test-versions lint bench gpu gpu-compile docs tables wheel

demo: .venv/.run
	$(BIN)/evtsim reproduce --quick --out demo

test: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal -m 'not slow and not guarantee'

test-guarantees: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal -m guarantee

test-slow: .venv/.test
	$(BIN)/pytest -m slow

test-versions:
	PYTHON=$(PYTHON) .ci/test-versions $(TESTS)

lint: .venv/.check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test
	$(BIN)/python -m benchmarks $(ONLY)

# A Python that already has JAX for a GPU is used as it is, so this then needs no network.
gpu:
	if $(PYTHON) -c '$(HAS_SIMULATORS)'; then $(PYTHON) -m benchmarks.gpu; \
	else $(MAKE) .venv/.cuda && $(BIN)/python -m benchmarks.gpu; fi

gpu-compile: $(COMPILER)/.ready
	$(COMPILER)/bin/python -m benchmarks.gpu_compile $(if $(RECORD),--record)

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

.venv/.cuda: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[cuda]'
	touch $@

# An environment of its own, since JAX with the CUDA plugin complains where it finds no card.
$(COMPILER)/.ready: Makefile
	$(PYTHON) -m venv $(COMPILER)
	$(COMPILER)/bin/python -m pip install --quiet numba $(COMPILER_PINS)
	touch $@
