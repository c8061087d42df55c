"""Pods of one, three or four equal carousels, which the picker serves in a cycle."""
