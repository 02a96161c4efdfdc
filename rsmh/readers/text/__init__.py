"""What the readers of text share: tables, columns, blocks, dates and numbers."""
