"""Similarity theory, diagnostic formulas, slab models and preprocessors."""
