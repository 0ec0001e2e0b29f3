"""Errors, limits, safe writing, the cache folder and array types."""
