"""Private: hook specs, decorators, discovery and the registry."""
