"""Nonconvex generalized Benders decomposition: the coordinator's loop and the workers' tasks."""
