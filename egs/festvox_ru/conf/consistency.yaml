base: consistency.yaml
data:
  paired_share: 0.3
  synthetic_ratio: 0
  text_ratio: 0.5
