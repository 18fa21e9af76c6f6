"""The parts of the page for a transmission network."""
