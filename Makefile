# Each target first makes or updates .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks reference

demo: .venv/installed
	$(BIN)/evofuzzy demo

test: .venv/installed-test
	$(MAKE) --jobs 2 lint .venv/grids/installed
	$(BIN)/pytest -n 2 --dist loadfile -m "not grids"
	.venv/grids/bin/python -m pytest -n 2 --dist loadfile -m grids tests/voltage

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-benchmarks
	$(BIN)/python -m benchmarks

reference: .venv/installed
	$(BIN)/python -m experiments.reference > docs/reference.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# pandapower holds pandas back, so it goes into an environment that lies over the main one.
.venv/grids/installed: .venv/installed-test
	$(PYTHON) -m venv .venv/grids
	$(BIN)/python -c "import site; print(f'import site; site.addsitedir({site.getsitepackages()[0]!r})')" \
		> "$$(.venv/grids/bin/python -c 'import site; print(site.getsitepackages()[0])')/main.pth"
	.venv/grids/bin/pip install --quiet --editable ".[grids]"
	touch $@

.venv/installed-%: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/installed
