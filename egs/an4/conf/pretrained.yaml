base: pretrained.yaml
trainer:
  updates: 1200
  validate_every: 200
