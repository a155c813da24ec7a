"""Fetching and unpacking public corpora."""
