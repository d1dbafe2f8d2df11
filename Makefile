PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
SEED := $(shell date +%s)
RANDOM_SECONDS ?= 150
# The core of the quick tests: how kernels are compiled, cached and called, and the main jobs that use them.
CORE := $(addprefix tests/,backends/test_kernel_cache.py backends/test_kernel_calls.py \
	backends/test_kernel_loaders.py backends/test_cache_folder.py backends/test_compiled_products.py \
	algorithms/centrality/test_betweenness.py)
# What else depends on the operating system: threads, child processes, files and the command.
# Workbooks are left out, because their reader needs a DLL that Wine 8 lacks.
SYSTEM := $(addprefix tests/,backends/execution/test_threads.py backends/execution/test_memory.py \
	backends/elimination/test_ordering.py graphs/test_input.py \
	graphs/test_writing.py frontends/test_graph_and_parquet_outputs.py frontends/test_commands.py frontends/test_errors.py \
	frontends/test_outputs.py frontends/test_ending.py frontends/test_start_up.py)

.PHONY: demo test test-core test-wine test-slow test-random lint docs bench

demo: $(VENV)/installed
	@echo
	@$(BIN)/python examples/demo.py
	@echo
	@echo "Where to go next:"
	@echo "   Read the code of this demo    examples/demo.py"
	@echo "   Rank a graph of your own      $(BIN)/semiring betweenness FILE --top 10"
	@echo "   Follow a tutorial             docs/tutorials/"
	@echo "   Find your task                docs/how-do-i.md"

test: $(VENV)/installed-dev
	$(PYTEST)

test-core: $(VENV)/installed-dev
	$(PYTEST) $(CORE)

test-wine: | $(BIN)/python
	PYTHON=$(BIN)/python .ci/wine $(CORE) $(SYSTEM)

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

test-random: $(VENV)/installed-dev
	$(PYTEST) --random-seconds=$(RANDOM_SECONDS) --hypothesis-seed=$(SEED)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

docs: $(VENV)/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir build/doctrees docs build/site
	@echo "The site is in build/site/index.html."

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks "$(or $(DATA),$(error name the folder of graphs: make bench DATA=folder))"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "semiring needs Python 3.11 or later; name one with make PYTHON=...")'
	@echo "Making a virtual environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	@echo "Installing semiring and its dependencies into $(VENV). The first time, this can take a few minutes."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing semiring with the extra '$*' into $(VENV). The first time, this can take a few minutes."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
