"""Bundled case files and example modules."""
