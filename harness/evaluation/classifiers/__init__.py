"""Private: validating classifier plugins."""
