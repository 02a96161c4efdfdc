"""Bytes to datasets, a module per format."""
