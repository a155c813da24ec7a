# The autoregressive TTS of Xu and others (2020), at a laptop's size.
model:
  type: transformer_tts
  text_layers: 3
  decoder: {layers: 3, dim: 128, heads: 4, feed_forward: 256, kernel: 3, dropout: 0.1}
  frames_per_step: 4
  prenet_dim: 32
  prenet_dropout: 0.5
  attention_window: 3 # in synthesis, the guided heads move on by this many characters at most; 0 frees them

objective:
  type: transformer_tts
  stop_weight: 5 # of an utterance's last step
  guide_weight: 0.3 # draws one head of each layer to the aligned characters

data:
  batch_seconds: 40

trainer:
  updates: 2000
  warmup: 50
  learning_rate: 5e-3
  weight_decay: 0.2
  validate_every: 250
  average: 2
