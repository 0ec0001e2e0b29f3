"""Features, one module per family."""
