base: consistency.yaml
objective:
  consistency: {stop_gradient: real}
data: # half and half was far worse on dev
  paired_share: 0.15
  synthetic_ratio: 0
  text_ratio: 0.1
