"""What every layer uses: array types, safe writing, the log, and interruptions."""
