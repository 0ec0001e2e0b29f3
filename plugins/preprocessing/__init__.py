"""Signal steps that a study chains before the features."""
