"""Detectors: choosing features within a budget, exporting a model, and applying it to recordings."""
