"""Private: choosing features, the scores of choosing so, and the ranked tables."""
