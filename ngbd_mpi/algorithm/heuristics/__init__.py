"""Sources of designs that are worth trying."""
