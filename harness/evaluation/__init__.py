"""Scoring models from feature values, labels and patients. Nothing here knows about audio."""
