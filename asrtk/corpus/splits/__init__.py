"""Holding out dev and test, and keeping their speech from leaking into training."""
