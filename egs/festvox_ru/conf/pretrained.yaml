base: pretrained.yaml
data:
  batch_seconds: 22 # two sentences
trainer:
  updates: 2400
  validate_every: 400
augment: # one speaker and one microphone
  freq_warp: 0.02
  gain_db: 0
  tilt_db: 0
