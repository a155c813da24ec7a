# An RNN-T with a small head, on the frames of a frozen encoder.
base: rnnt.yaml
model:
  encoder:
    type: head
    width: 1024 # of one encoder layer. Where a frame holds several, each dimension learns its own mix.
    dim: 192
    layers: 2
    kernel: 9
    lstm_layers: 0
    input_dropout: 0.2 # of single values
    channel_dropout: 0.2 # of a dimension, for a whole utterance
    babble: 0.6 # the most of another utterance's frames that training adds
    dropout: 0.15
objective:
  alpha: 0
  left_ms: 120
  right_ms: 120
  ctc_weight: 0.3
data:
  batch_seconds: 30
  synthetic_ratio: 0.5 # with --tts-engine espeak or command
  skip_suspects: false
augment: # the spectrum is out of reach, so only these apply
  time_stretch: 0.15
  time_masks_per_second: 2
  telephone_chance: 0.5 # of taking the stored 8 kHz copy, for an utterance that has one
  trim_pauses: 0.8
  shuffle_words: 0.15
trainer:
  updates: 0 # follows the amount of speech
  updates_for_an_hour: 3000
  validate_every: 0 # six times in all
  learning_rate: 4e-3
  weight_decay: 0.6
