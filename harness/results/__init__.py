"""A stored run: its tables, the schema of run.json, and the folder that holds them."""
