"""Private: the Results value and the run folder."""
