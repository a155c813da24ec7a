# The Transformer recogniser of Xu and others (2020), at a laptop's size. It reads the frames of unspliced.yaml.
base: attention.yaml
model:
  encoder: {type: transformer, layers: 4, dim: 144, heads: 4, feed_forward: 288, kernel: 3, subsampling_channels: 32}
  decoder: {kernel: 3}
  tied: true
