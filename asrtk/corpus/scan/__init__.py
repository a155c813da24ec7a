"""Scanning a user's corpus into entries, and making data directories of those."""
