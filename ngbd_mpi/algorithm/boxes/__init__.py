"""The search where the first stage has continuous variables: a branch and cut over boxes of it."""
