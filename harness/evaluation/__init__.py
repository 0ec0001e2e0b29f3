"""Private: scores from numbers, labels and groups. Nothing here knows audio."""
