"""Transmission networks: nodes with pressures, and links whose direction is not given."""
