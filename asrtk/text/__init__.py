"""Normalising, tokens and lexicons."""
