"""Turns what a Python program gives, in any of its usual forms, into plain values."""
