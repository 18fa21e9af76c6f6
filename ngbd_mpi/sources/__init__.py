"""Turns a MODEL argument into a problem: a module, an mpi-sppy module or a gas case."""
