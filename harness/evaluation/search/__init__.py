"""Fitting and scoring many candidate sets of features at once."""
