"""Running features over events, with the cache and the timing."""
