"""Synthetic lung sounds and the demo data sets."""
