"""Classifiers. Each imports scikit-learn when called, so that listing stays quick."""
