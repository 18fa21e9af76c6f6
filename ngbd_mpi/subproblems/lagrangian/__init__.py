"""Searches of single scenarios in which the design is free too."""
