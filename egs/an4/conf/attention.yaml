base: attention.yaml
model:
  encoder: {layers: 2}
data:
  batch_seconds: 30
trainer:
  updates: 3200
