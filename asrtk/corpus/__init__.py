"""Fetching and unpacking corpora."""
