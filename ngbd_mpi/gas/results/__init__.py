"""A solution in the planner's terms."""
