"""C twins, their cost on a microcontroller, and export."""
