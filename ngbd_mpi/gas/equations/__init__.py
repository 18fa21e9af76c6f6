"""From a case to a Pyomo model."""
