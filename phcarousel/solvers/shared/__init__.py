"""What the routes share: their base class, the laws of waits, and grids."""
