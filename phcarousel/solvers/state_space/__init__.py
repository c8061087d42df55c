"""The state-space equations (``method="schur"``), in double precision at any order."""
