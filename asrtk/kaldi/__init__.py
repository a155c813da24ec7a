"""Kaldi's file formats: tables, data directories, archives and CTM."""
