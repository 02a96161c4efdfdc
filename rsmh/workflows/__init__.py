"""The stages put together: one retrieval, an archive, a station, an audit."""
