"""HiGHS and SCIP on several scenarios at once, each in a process of its own."""
