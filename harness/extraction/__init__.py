"""Private: running features over events, with the cache and the timing."""
