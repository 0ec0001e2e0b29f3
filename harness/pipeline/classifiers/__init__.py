"""Private: the part of the step `score` that is about classifiers."""
