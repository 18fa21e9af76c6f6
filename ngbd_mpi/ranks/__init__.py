"""Which rank owns which scenarios, and how the ranks talk."""
