# What run.sh --quick lays over the training settings of the recogniser and the TTS.
trainer: {updates: 200, warmup: 20, validate_every: 100}
