"""Sources of bounds on all designs. Each file holds one `Relaxator`."""
