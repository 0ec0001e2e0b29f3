"""Private: a classifier plugin as one more task, and the choice among classifiers."""
