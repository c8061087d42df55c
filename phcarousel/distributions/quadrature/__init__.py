"""Integrating and interpolating the functions of any law."""
