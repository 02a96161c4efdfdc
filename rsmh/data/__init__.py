"""The data model: standard datasets, evidence, the result, and site and instrument settings."""
