PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
UV := uv==0.13.15
# uv installs many times faster than pip, but reads none of its settings. So pip does the work where it has
# been given an index of its own, and wherever uv fails.
install = { ! $(BIN)/python -m pip config list | grep -q '\.index-url=' \
	&& { test -x $(BIN)/uv || $(PIP) install $(UV); } \
	&& $(BIN)/uv pip install --quiet --python $(BIN)/python $(1); } || $(PIP) install $(1)
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

# uv installs no bytecode. With this set, as in many containers, each process would compile every library anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve test test-slow test-install lint format lock clean

serve: $(VENV)/.runtime
	@exec $(BIN)/mimoplace serve $(ARGS)

# One process more than the cores of a small machine, as tests of servers spend much of their time waiting.
test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# Long statistical runs, and faults that take long to stage.
test-slow: $(VENV)/.dev $(VENV)/.generator
	$(BIN)/python -m pytest -q -n 2 -m slow $(ARGS)

# Installs from a wheel and from a git URL into new environments, and runs a job with each.
test-install: $(VENV)/.dev
	$(BIN)/python -m pytest -q -m install $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# `make bench-paper` runs benchmarks/paper.py, and so on.
bench-%: $(VENV)/.peers
	$(BIN)/python -m benchmarks.$* $(ARGS)

# Pins every dependency again after a change to pyproject.toml.
lock: | $(BIN)/pip
	@test -x $(BIN)/uv || $(PIP) install $(UV)
	$(COMPILE) -o requirements/runtime.txt
	$(COMPILE) --group dev -c requirements/runtime.txt -o requirements/dev.txt
	$(COMPILE) --group dev --group peers -c requirements/dev.txt -o requirements/peers.txt
	$(COMPILE:pyproject.toml=) --group generator -o requirements/generator.txt

clean:
	rm -rf $(VENV) .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mimoplace needs Python 3.11 or newer: name one, as in make serve PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime $(VENV)/.dev $(VENV)/.peers: $(VENV)/.%: requirements/%.txt pyproject.toml | $(BIN)/pip
	@echo "Installing the $* dependencies into $(VENV)"
	@$(call install,-r $<)
	@$(call install,--no-deps --editable .)
	@touch $@

# The tests generate a client of the API here, and run it where mimoplace is not installed.
$(VENV)/.generator: requirements/generator.txt | $(BIN)/pip
	@echo "Installing the client generator into $(VENV)/generator"
	@$(BIN)/python -m venv $(VENV)/generator
	@$(VENV)/generator/bin/python -m pip --quiet --disable-pip-version-check install -r $<
	@touch $@
