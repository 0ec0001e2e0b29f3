"""Planning, fitting and ranking the classifiers of a run."""
