"""Cells and columns of cells, and the numbers, dates and units written in them."""
