# An RNN-T on a Whisper or wav2vec2 encoder that run.sh --pretrained names, whose upper layers are trained.
base: rnnt.yaml
model:
  encoder:
    type: pretrained
    layers: 0 # how many are kept, from the lowest; 0 keeps all
    frozen: 2 # how many of the lowest are not trained
    pool: true # the trained layers run on pairs of frames, at half the cost
    lstm_layers: 0 # new BLSTM layers on top
    dropout: 0.05
    learning_rate: 2e-4

objective:
  alpha: 0
  left_ms: 240 # this encoder hears better than the aligner, so it is held to it loosely
  right_ms: 240
  ctc_weight: 0.3

data:
  batch_seconds: 12

augment:
  trim_pauses: 0.8
  shuffle_words: 0.15

trainer:
  updates: 4000
  warmup: 100
  learning_rate: 3e-3 # for the new layers
  weight_decay: 0.1
  validate_every: 800
  average: 3
