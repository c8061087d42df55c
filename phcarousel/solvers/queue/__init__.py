"""Lindley's queue, W = (B − A + W)⁺, where A or B is phase-type."""
