"""Studies: their schema, the shipped files, and the options of a run."""
