base: pretrained.yaml
data:
  batch_seconds: 12
  skip_suspects: true
trainer:
  updates: 4260
  validate_every: 710
