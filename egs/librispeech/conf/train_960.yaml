base: train.yaml
model:
  encoder: {dim: 512, heads: 8, feed_forward: 2048}
trainer:
  updates: 200000
  accumulate: 2
  validate_every: 5000
