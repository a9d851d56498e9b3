PYTHON ?= python3
BIN := .venv/bin
EXTRAS := book,dask,test
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Python compiles a module when it is first used, unless it is told not to keep the result.
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python -c constraints.txt \
	$(if $(PYTHONDONTWRITEBYTECODE),--compile-bytecode)
# uv is much quicker, but only pip knows of a mirror that is set in pip's own configuration.
install = $(UV) -e ".[$(1)]" || $(PIP) -e ".[$(1)]"

.PHONY: book test data lab bench record lint test-site test-notebooks test-release

book: .venv/.made  ## Execute the chapters and build the site in _build/html
	$(BIN)/lobcore book

test: .venv/.made  ## Run the tests
	$(BIN)/python -m pytest -n 2 --dist loadfile

data: .venv/.made  ## Download the free samples of real market data
	$(BIN)/lobcore data

lab: .venv/.made-lab  ## Open the chapters in JupyterLab; LAB_OPTIONS go to it
	PYTHONPATH=book/_ext $(BIN)/python -m lobbook.lab $(LAB_OPTIONS)

bench: .venv/.made-bench  ## Run every benchmark, even after one that misses its target
	@status=0; for script in tests/benchmarks/bench_*.py; do \
		echo "== $$script"; $(BIN)/python $$script || status=1; \
	done; exit $$status

record: .venv/.made  ## Regenerate the recorded results from the samples
	PYTHONPATH=book/_ext $(BIN)/python -m lobbook.record

lint: .venv/.made  ## Check style, types and the layers of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

test-site: book  ## Test the built site in Chromium
	$(BIN)/python -m pytest -n 2 tests/site/check_pages.py

test-notebooks: book  ## Run every downloadable notebook, with and without its solutions
	$(BIN)/python -m pytest tests/site/check_notebooks.py

test-release: .venv/.made  ## Run the released chapters, unchanged, against today's package
	$(BIN)/python -m pytest -n 2 tests/release/check_released_notebooks.py

.venv/.made: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lobcore needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the pinned packages into .venv."
	@$(PIP) uv
	@$(call install,$(EXTRAS))
	touch $@

.venv/.made-%: .venv/.made
	@$(call install,$*)
	touch $@
