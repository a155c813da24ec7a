"""The one trainer, its checkpoints and its plots."""
