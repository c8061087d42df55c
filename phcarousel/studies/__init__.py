"""Questions that take many solves: analysis of a sample, sizing and sweeps."""
