"""Private: a study as a line of steps. `study.py` calls them in order."""
