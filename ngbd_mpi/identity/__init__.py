"""Fingerprints of the user's problem, which tell whether two are the same."""
