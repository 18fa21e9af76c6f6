"""The compiled core: propagation, envelopes, a dual simplex, and branch and bound.

Scenario subproblems are so small that a general solver spends most of its time starting up. No
bound here rests on the simplex: each is recomputed from the multipliers by `duals.certify`.

With NUMBA_DISABLE_JIT=1 the same code runs as plain Python, with every index checked.
"""
