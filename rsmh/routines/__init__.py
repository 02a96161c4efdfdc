"""The textbook routines for the mixing height, kept as they are published so that they can be audited."""
