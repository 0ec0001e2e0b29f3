"""The built-in plugins, installed as harness_plugins. Private: use them by name."""
