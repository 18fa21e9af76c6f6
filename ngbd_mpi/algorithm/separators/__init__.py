"""Sources of valid cuts. Each file holds one `Separator`."""
