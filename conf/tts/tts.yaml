# The duration TTS of stage 3.
model:
  type: duration_tts
  dim: 128
  text_layers: 3
  frame_layers: 4
  latent_dim: 4 # for each character
  listener_dim: 0 # 128 makes the speech far clearer, and training 70% slower

objective:
  type: duration_tts
  duration_weight: 0.3
  kl_weight: 0.1
  listener_weight: 0.1

data:
  batch_seconds: 40

trainer:
  updates: 600
  warmup: 50
  learning_rate: 6e-3
  weight_decay: 0.2
  validate_every: 150
  average: 2
