"""From columns of cells to seconds."""
