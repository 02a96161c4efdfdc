"""The growth of the convective layer: slab models, entrainment and the morning profile."""
