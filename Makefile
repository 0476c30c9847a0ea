PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup report check test lab app lint docs bench pins

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	$(BIN)/python -m compileall -q mgkit
	touch $@

report: $(READY)
	$(BIN)/mgkit assess island_base

check: lint
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not browser and not release" tests

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadgroup

lab: $(READY)
	$(BIN)/jupyter lab notebooks/00_start_here.ipynb

app: $(READY)
	$(BIN)/mgkit app

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as a broken link or anchor, fails it. QUICK=1 gives the notebooks few runs.
docs: $(READY)
	rm -rf build/docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees \
		. build/docs

bench: $(READY)
	$(BIN)/python benchmarks/run.py

pins:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras pyproject.toml -o requirements.txt
