# Each target sets up what it needs in .venv, with MPICH from PyPI.
PYTHON ?= python3
RANKS ?= 3
OPENMPI_RUN ?= mpirun.openmpi
OPENMPI_LIB ?= libmpi.so.40
MPI_TESTS := tests/ranks/test_mpi.py tests/running/test_stops.py tests/running/test_soak.py
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: run test test-openmpi test-slurm test-hosts test-floors lint setup

run: $(VENV)/installed
	$(VENV)/bin/mpirun -n $(RANKS) $(VENV)/bin/python -m ngbd_mpi run $(ARGS)

test: setup
	$(VENV)/bin/python -m ngbd_mpi.precompile
	$(VENV)/bin/python -m pytest -q -n 2 $(ARGS)

# Open MPI must be told to accept more ranks than cores, and a container's root user.
test-openmpi: export NGBD_MPI_TEST_MPIRUN = $(OPENMPI_RUN) --oversubscribe --allow-run-as-root
test-openmpi: export MPI4PY_LIBMPI = $(OPENMPI_LIB)
test-openmpi: setup
	$(VENV)/bin/python -m mpi4py --mpi-lib-version | grep -a -o 'Open MPI v[0-9.]*'
	$(VENV)/bin/python -m ngbd_mpi.precompile
	$(VENV)/bin/python -m pytest -q $(MPI_TESTS) $(ARGS)

test-slurm: setup
	$(VENV)/bin/python -m ngbd_mpi.precompile
	$(VENV)/bin/python -m pytest -q tests/slurm/test_jobs.py $(ARGS)

test-hosts: setup
	$(VENV)/bin/python -m pytest -q tests/hosts/test_hosts.py $(ARGS)

# The oldest release of each package that setup.cfg allows, in a throwaway environment.
test-floors:
	floors=$$(mktemp -d) && trap 'rm -rf "$$floors"' EXIT && \
	$(PYTHON) -m venv $$floors && $$floors/bin/python -m pip install -q uv && \
	$$floors/bin/uv pip install -q -p $$floors --resolution lowest-direct -e '.[mpich,mpi-sppy]' && \
	$$floors/bin/uv pip freeze -q -p $$floors --exclude-editable > $$floors/pins && \
	$$floors/bin/uv pip install -q -p $$floors -c $$floors/pins pandas psutil pytest pytest-mpi && \
	export PATH=$$floors/bin:$$PATH NGBD_MPI_CACHE=$$floors/cache && \
	python -m ngbd_mpi.precompile && python -m pytest -q $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache
	$(VENV)/bin/shellcheck jobs/*.sbatch .ci/run

setup: $(VENV)/installed-dev

$(VENV)/installed: setup.cfg
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e '.[mpich]'
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(VENV)/bin/python -m pip install -q -e '.[mpich,dev]'
	touch $@
