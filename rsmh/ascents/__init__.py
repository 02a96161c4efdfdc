"""`rsmh sounding`: every method's height for each ascent, as tables and pictures."""
