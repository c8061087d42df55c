"""One reader a format; `formats` chooses among them."""
