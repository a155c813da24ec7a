base: pretrained.yaml
trainer:
  updates: 1600
  validate_every: 400
