"""Sources of valid cuts and bounds, beyond the bounding problems of the designs."""
