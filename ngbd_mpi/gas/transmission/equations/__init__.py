"""The equations of a transmission network."""
