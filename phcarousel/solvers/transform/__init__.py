"""The paper's method (``method="transform"``), certified in ball arithmetic."""
