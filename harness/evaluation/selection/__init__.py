"""Feature selection, its nested cross-validation, and the ranked tables."""
