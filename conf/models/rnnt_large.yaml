# A Conformer transducer for a hundred hours or more, on GPUs. It reads the frames of unspliced.yaml.
# Its size is the usual one. Its schedule is a first guess: it has been stepped, but not trained.
base: rnnt.yaml
model:
  encoder: {type: conformer, layers: 12, dim: 256, heads: 4, feed_forward: 1024, kernel: 31, subsampling_channels: 128}
  predictor: {type: stateless, dim: 512}
  joint_dim: 512

objective:
  left_ms: 240
  right_ms: 240
  ctc_weight: 0.3

data:
  batch_seconds: 400

augment:
  freq_masks: 2
  time_masks_per_second: 1
  time_mask_ms: 300

trainer:
  updates: 60000
  warmup: 2000
  learning_rate: 1.5e-3
  weight_decay: 0.05
  validate_every: 2000
  average: 5
