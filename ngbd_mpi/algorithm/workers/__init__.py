"""The workers' side of the method, and the messages that lead there."""
