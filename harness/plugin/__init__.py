"""Hook specs, decorators, discovery and the registry."""
