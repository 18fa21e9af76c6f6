"""A run's HTML page and CSV files. docs/report.md describes them."""
