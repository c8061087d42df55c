"""A Legendre series (``method="spectral"``), at a cost that follows the non-zeros of T."""
