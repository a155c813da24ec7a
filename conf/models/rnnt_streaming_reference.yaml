# The streaming transducer of Wang and others (2020), for thousands of hours. It has been stepped, but not trained.
base: rnnt_reference.yaml
model:
  encoder: {type: lstm, layers: 8, hidden: 2048, projection: 640}
  predictor: {type: lstm, dim: 2048, layers: 2, projection: 640}
  joint_dim: 640
objective:
  left_ms: 0 # it cannot hear a token before it starts,
  right_ms: 300 # and may have to wait for what follows
trainer:
  optimizer: adamw
