# The non-autoregressive model, as utils/methods/streaming.sh lays it over a recipe's training config.
base: chunked.yaml
model:
  type: cif
  decoder: {layers: 2, dim: 128, heads: 4, feed_forward: 256, cross_attention: true, dropout: 0.1}

objective:
  type: cif
  count_weight: 0.1 # of the error in the number of tokens
  boundary_weight: 0.5 # of each frame's weight and phase, against the alignment's
  sampler_ratio: 0.5
  mwer_weight: 0.1
  ctc_weight: 0.3 # an auxiliary loss on the encoder
