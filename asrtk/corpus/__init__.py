"""Corpora as people have them: their formats, scanning, splits and downloads."""
