base: pretrained.yaml
augment:
  freq_masks: 1
  time_masks_per_second: 1
