"""Reads a case file of format 2, and its tables."""
