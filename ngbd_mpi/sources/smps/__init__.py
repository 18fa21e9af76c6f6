"""Two-stage problems in SMPS: a core file in MPS, a time file and a stochastics file."""
