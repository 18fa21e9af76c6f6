"""One rank's subproblems: the kernel first, with HiGHS and SCIP behind it."""
