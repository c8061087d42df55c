"""Densities as sums of exponentials: ball arithmetic, residues and SymPy expressions."""
