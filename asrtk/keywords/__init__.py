"""Keyword search: what a model heard in each recording of an archive, and finding words and their parts in that."""
