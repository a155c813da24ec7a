# An RNN-T on w2v-BERT, whose layers above the cut are trained by low-rank adapters.
base: head.yaml
model:
  encoder:
    type: adapted
    layers: 2 # above the cut
    pool: true # they run on pairs of frames, at half the cost
    rank: 16
    learning_rate: 1e-3 # of the layer norms. The adapters take the trainer's.
    heads: 2 # that train side by side, each in its own noise. Recognition takes their mean.
    head: {input_dropout: 0.2, channel_dropout: 0.2, babble: 0.6, dropout: 0.15}
data:
  batch_seconds: 16
trainer:
  updates_for_an_hour: 2400
  learning_rate: 6e-3
  frozen_share: 0.1 # of the updates, in which only the heads train
  continuation: 0.2 # the share of its updates that an earlier model repeats; 0 trains afresh
