"""Private: the loop of a plugin's author: new, check and compare."""
