"""Private: the steps of a study, from data to results."""
