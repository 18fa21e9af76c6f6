"""From Pyomo models to arrays. Nothing downstream of this package touches Pyomo."""
