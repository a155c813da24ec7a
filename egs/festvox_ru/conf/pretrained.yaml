base: pretrained.yaml
augment: # one speaker and one microphone
  freq_warp: 0.02
  gain_db: 0
  tilt_db: 0
