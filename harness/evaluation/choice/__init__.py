"""Private: nested scores, costs and the ranked tables."""
