"""Reading order lines and layouts from the same tables as pick times."""
