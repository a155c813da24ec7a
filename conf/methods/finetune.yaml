# The recogniser of utils/methods/pretrain.sh. After pretraining, the encoder's shape is the pretrained one's.
base: rnnt.yaml
model:
  encoder: {type: conformer, layers: 4, dim: 144, heads: 4, feed_forward: 384, kernel: 9, subsampling_channels: 32}

data:
  batch_seconds: 40

augment:
  freq_masks: 1
  time_masks_per_second: 1
  shuffle_words: 0.3

trainer:
  updates: 800
  warmup: 50
  init_learning_rate: 1e-4 # more, and the encoder forgets what the synthetic speech taught it
  validate_every: 100
