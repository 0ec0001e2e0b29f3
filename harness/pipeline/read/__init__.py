"""The first step: from DATA to the labelled rows of a run."""
