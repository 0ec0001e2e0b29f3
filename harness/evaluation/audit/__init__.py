"""Private: whether a score can be trusted."""
