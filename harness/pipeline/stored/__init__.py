"""Saving a finished run, and rebuilding it from its folder."""
