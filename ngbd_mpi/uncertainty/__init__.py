"""Uncertain parameters, and the ways to turn them into scenarios."""
