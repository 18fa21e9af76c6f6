# Each target sets up what it needs in .venv, with MPICH from PyPI.
PYTHON ?= python3
RANKS ?= 3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: run test lint setup

run: $(VENV)/installed
	$(VENV)/bin/mpirun -n $(RANKS) $(VENV)/bin/python -m ngbd_mpi run $(ARGS)

test: setup
	$(VENV)/bin/python -m ngbd_mpi.precompile
	$(VENV)/bin/python -m pytest -q -n 2 $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

setup: $(VENV)/installed-dev

$(VENV)/installed: setup.cfg
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e '.[mpich]'
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(VENV)/bin/python -m pip install -q -e '.[mpich,dev]'
	touch $@
