"""What a recipe decides: its options and paths, its steps, self-training, and the further methods."""
