"""The integral equation (``method="integral"``), for any pick, rotation and walk times."""
