"""Choosing the label column, and matching labels to classes and windows."""
