"""One file per model, and the model directory."""
