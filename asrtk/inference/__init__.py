"""Recognising speech with a trained model."""
