"""Filterbanks, MFCCs and the front end."""
