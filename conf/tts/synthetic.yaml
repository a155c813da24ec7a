# What is laid over the training settings when our own TTS speaks as the batches are built: on an encoder's features,
# and in the rounds.
data:
  text_ratio: 1 # synthetic utterances in a batch, for each real one
