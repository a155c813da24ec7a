"""What a training run reads, starts from and leaves in its experiment directory."""
