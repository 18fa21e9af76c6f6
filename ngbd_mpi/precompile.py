"""`python -m ngbd_mpi.precompile` compiles the kernel ahead of the first run on a machine."""

from .kernel import native

if __name__ == "__main__":
    native.load()
