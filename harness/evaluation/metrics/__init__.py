"""Private: scores, their intervals, and statistical tests."""
