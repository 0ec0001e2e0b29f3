"""Whole documents, one for each command."""
