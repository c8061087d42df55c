"""The solver for two carousels at which the picker picks a whole order in each visit.

The model is that of Bossier, Vlasiou and Adan, "Analytic properties of two-carousel systems", 2012.
"""

from ...lazy import load_lazily

load_lazily(__name__)
