"""`python -m ngbd_mpi.precompile` compiles the kernel ahead of the first run on a machine."""

import sys

from .kernel.machinery import native

if __name__ == "__main__" and (cause := native.load(retry=True)):
    sys.exit(
        f"error: the kernel is not available ({cause}). Runs solve with HiGHS and SCIP instead, "
        "which is slower; install another release of numba and llvmlite, and try again"
    )
