"""Reading recordings, labels and tables, and generating the synthetic demos."""
