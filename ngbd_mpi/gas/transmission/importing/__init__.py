"""Writes a case from a network in one of the formats that the field exchanges."""
