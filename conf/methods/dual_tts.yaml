# The TTS of utils/methods/dual.sh. Its voice is meant to be listened to, so it trains with a listener.
base: tts.yaml
model:
  listener_dim: 128
