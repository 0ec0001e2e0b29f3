"""Fitting a model on a training set, and evaluating it on a test set."""
