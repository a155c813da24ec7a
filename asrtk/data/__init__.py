"""Training sets and batches."""
