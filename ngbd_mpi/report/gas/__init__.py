"""The parts of a report that only a gas case has."""
