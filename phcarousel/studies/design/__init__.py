"""Choosing a station: sizing, sensitivity and sweeps."""
