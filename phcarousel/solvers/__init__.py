"""Solvers for the law of the picker's wait."""
