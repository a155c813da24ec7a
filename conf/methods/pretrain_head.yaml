# In place of pretrain.yaml on a frozen encoder's frames: the head is pretrained.
base: pretrain.yaml
model:
  encoder: {type: head, width: 1024, dim: 192, layers: 2, kernel: 9, input_dropout: 0.2, channel_dropout: 0.2, dropout: 0.15}

objective:
  decoder: ctc

data:
  batch_seconds: 30

augment: {time_stretch: 0.15, freq_warp: 0, gain_db: 0, tilt_db: 0, freq_masks: 0, trim_pauses: 0.8, shuffle_words: 0.15}

trainer:
  updates: 1200
  learning_rate: 4e-3
