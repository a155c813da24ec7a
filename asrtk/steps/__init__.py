"""The steps of a recipe: each turns directories into a directory, and records what it was built from."""
