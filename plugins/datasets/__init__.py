"""Readers, one per database or layout."""
