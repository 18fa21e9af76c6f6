"""Checks and figures that rest on the user's own expressions, and not on the compiler."""
