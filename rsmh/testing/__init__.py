"""A simulated atmosphere, and writers of vendor formats."""
