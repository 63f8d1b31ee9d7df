"""Reading files: bytes to rows of cells, rows to columns, columns to dated numbers."""
