"""Decoding recordings, checking them, and mixing in background sounds."""
