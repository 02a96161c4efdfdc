"""The textbook routines for the mixing height, kept naive on purpose so that they can be audited."""
