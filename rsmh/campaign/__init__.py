"""`rsmh export`: many days' results as one file, as figures, and for AERMET."""
