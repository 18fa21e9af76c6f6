"""The files of a run's folder. Each has a format version, and is replaced whole or not at all."""
