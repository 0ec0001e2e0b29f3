"""Models and scores for detecting sounds in uncut audio."""
