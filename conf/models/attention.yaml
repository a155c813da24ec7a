# An attention encoder-decoder with joint CTC: the encoder, data and schedule of rnnt.yaml.
base: rnnt.yaml
model:
  type: attention
  encoder: {type: blstm, layers: 3, hidden: 128, dropout: 0.1}
  decoder: {layers: 2, dim: 128, heads: 4, feed_forward: 256, dropout: 0.1}
  joint_ctc: true # a CTC layer too, for training and for search

objective:
  type: attention
  ctc_weight: 0.4 # the decoder's loss has the rest of 1
  guide_weight: 0.2 # draws one head of each layer to the label's aligned frames
  label_smoothing: 0.1
