"""One solve, with its limits, its log and its checkpoints."""
