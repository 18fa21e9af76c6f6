"""Questions about a design that take many solves: its value, its rivals, and its gap."""
