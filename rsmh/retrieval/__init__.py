"""The stages put together: from a file to datasets, and from datasets to a result."""
