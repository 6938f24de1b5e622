PYTHON ?= python3
# ShakeMap and gmprocess are run on Python 3.12: pyenv's if it has one, else the one on the path.
PEER_PYTHON ?= $(firstword $(wildcard $(HOME)/.pyenv/versions/3.12*/bin/python) python3.12)
PYTHON_3_13 ?= $(firstword $(wildcard $(HOME)/.pyenv/versions/3.13*/bin/python) python3.13)
# Where `demo-lowest` and `demo-3.13` build their environments.
TRIALS ?= .venv-trials
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The test tools are installed uncompiled, so their bytecode must be kept once it is made.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-all install lint bench docs reference translations accuracy intensity demo-lowest demo-3.13

demo: install
	$(BIN)/alpshake demo $(ARGS)

test: install .venv/.test-tools
	$(PYTEST) --numprocesses auto --maxprocesses 6 -m "not slow" $(ARGS)

test-slow: install .venv/.test-tools
	$(PYTEST) --numprocesses 3 -m slow $(ARGS)

test-all: install .venv/.test-tools
	$(PYTEST) --numprocesses 3 $(ARGS)

install: .venv/.installed

lint: install .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install .venv-peers/.installed
	$(BIN)/python -m tests.benchmarks $(ARGS)

docs: install .venv/.test-tools
	$(BIN)/mkdocs build --strict --quiet

reference: install
	$(BIN)/python -m tests.command_reference

translations: install
	$(BIN)/python -m tests.catalogues

accuracy: install
	$(BIN)/python -m tests.calibration.further_figures

intensity: install
	$(BIN)/python -m tests.calibration.intensity_fit

# Every lower bound of pyproject.toml's `dependencies` becomes a pin.
demo-lowest:
	mkdir -p $(TRIALS)
	sed -n '/^dependencies = /,/^]/s/^ *"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > $(TRIALS)/lowest.txt
	$(call demo-in,$(TRIALS)/lowest,$(PYTHON),$(TRIALS)/lowest.txt)

demo-3.13:
	$(call demo-in,$(TRIALS)/3.13,$(PYTHON_3_13),constraints.txt)

# Arguments: the environment's folder, its Python, and the versions to install.
define demo-in
test -x $(1)/bin/pip || $(2) -m venv $(1)
$(1)/bin/python -m pip install --quiet --no-compile --constraint $(3) --editable .
$(1)/bin/alpshake demo --exit $(ARGS)
endef

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "alpshake needs Python 3.11 or later: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing alpshake and its dependencies, which takes a minute or two"
	$(PIP) --no-compile --editable .
	@# pip would compile on one core, and the libraries' own tests too. As in pip, a failure is no harm.
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib shared workers services 2>/dev/null || true
	@# Compile the oscillator and the grid's kernel now, so that no earthquake waits for them.
	$(BIN)/python -c 'from alpshake.records.observe import warm_up; warm_up()' & \
	$(BIN)/python -c 'from alpshake.maps.map import Settings, warm_up; warm_up(Settings()).on_grid()' && wait $$!
	touch $@

.venv/.test-tools: .venv/.installed
	$(PIP) --no-compile --editable '.[dev]'
	$(PIP) --no-compile --no-deps openquake.engine
	touch $@

.venv-peers/.installed: tests/benchmarks/peers/requirements.txt
	test -x .venv-peers/bin/pip || $(PEER_PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@
