"""The steps of a study: read, split, plan, measure, score, audit and save. `run.py` calls them."""
