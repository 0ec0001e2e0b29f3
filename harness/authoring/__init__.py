"""The commands for a plugin's author: new, check, compare and diff."""
