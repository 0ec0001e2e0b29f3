"""Private: the compiled loops of the evaluation."""
