"""The scoring step: features, their combinations, and classifiers."""
