# The CTC baseline: the encoder, data and schedule of rnnt.yaml.
base: rnnt.yaml
model:
  type: ctc
  encoder: {type: blstm, layers: 3, hidden: 128, dropout: 0.1}

objective:
  type: ctc
  frame_weight: 0 # of a cross-entropy against the alignment
