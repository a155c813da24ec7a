# The same recogniser with no pretraining, which needs longer.
base: finetune.yaml
trainer:
  updates: 2400
  validate_every: 200
