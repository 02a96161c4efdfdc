"""`rsmh model`: heights from surface data, as tables and pictures."""
