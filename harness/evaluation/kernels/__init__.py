"""The compiled loops of the evaluation."""
