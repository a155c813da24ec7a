# An RNN-T that trains in minutes on two cores.
model:
  type: transducer
  encoder: {type: blstm, layers: 3, hidden: 128, dropout: 0.15}
  predictor: {type: stateless, dim: 128, context: 2, dropout: 0.15} # or {type: lstm, dim: 128, layers: 1}
  joint_dim: 192

objective:
  type: transducer
  alpha: 1.0 # the weight of the alignment loss
  lattice: band # or full
  left_ms: 60 # the band lets a token be emitted this long before its span
  right_ms: 60 # and this long after

data:
  batch_seconds: 50
  max_seconds: 60 # longer utterances are listed and left out
  synthetic_ratio: 0.25 # synthetic utterances for each real one

augment: # the largest amounts that may be drawn
  time_stretch: 0.1
  freq_warp: 0.05
  gain_db: 0
  tilt_db: 0
  freq_masks: 2
  freq_mask_share: 0.15
  time_masks_per_second: 0.5
  time_mask_ms: 100

trainer:
  updates: 4000
  warmup: 200
  learning_rate: 3e-3
  weight_decay: 0.05
  max_gradient_norm: 5
  validate_every: 250 # updates between dev evaluations, each of which saves a checkpoint
  average: 5 # the best checkpoints on dev
