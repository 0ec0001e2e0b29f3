"""Private: the Study type and the shipped study files."""
