"""Private: scoring every feature, pair and triple."""
