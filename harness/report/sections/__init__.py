"""The sections from which reports are assembled."""
