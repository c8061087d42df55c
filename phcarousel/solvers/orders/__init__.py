"""Two carousels where the picker finishes an order of several lines before turning away.

The model is that of Bossier, Vlasiou and Adan, "Analytic properties of two-carousel systems", 2012.
"""
