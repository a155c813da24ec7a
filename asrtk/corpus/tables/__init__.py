"""The rows and columns of CSV, TSV, JSON lines and spreadsheets."""
