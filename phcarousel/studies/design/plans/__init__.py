"""Comparing the designs of a pod on a history of orders."""
