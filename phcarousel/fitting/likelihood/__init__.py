"""Fits by maximum likelihood; `fits` is the front."""
