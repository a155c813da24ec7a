base: rnnt.yaml
model:
  encoder:
    layers: 3
    hidden: 128
data:
  batch_seconds: 50
  skip_suspects: true
trainer:
  updates: 3840
  validate_every: 320
