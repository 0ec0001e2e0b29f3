"""Threads, supervised worker processes and Dask behind one interface."""
