"""Fits to moments; `matching` and `two_moments` are the front."""
