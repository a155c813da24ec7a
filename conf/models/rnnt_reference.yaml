# The size of Tian and others (2019), for a hundred hours or more. The schedule is a first guess: it has not been run.
base: rnnt.yaml
model:
  encoder: {type: blstm, layers: 4, hidden: 320, projection: 320, dropout: 0.2}
  predictor: {type: lstm, dim: 512, layers: 2, dropout: 0.2}
  joint_dim: 512 # one hidden layer over the 320 + 512 values
data:
  batch_seconds: 200
augment:
  freq_masks: 2
trainer:
  updates: 100000
  warmup: 2000
  learning_rate: 1e-3
  weight_decay: 0.05
  validate_every: 2000
