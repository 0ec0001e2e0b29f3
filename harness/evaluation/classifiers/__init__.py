"""Fitting a classifier plugin as a Model, and the scores that only classifiers get."""
