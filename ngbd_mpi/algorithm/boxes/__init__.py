"""The search where the first stage has sizes: a branch and cut over boxes of it."""
