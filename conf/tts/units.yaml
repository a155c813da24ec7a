# The TTS of run.sh --tts-engine units, which joins pieces of the real training speech.
model:
  type: unit_selection
  most_minutes: 120 # of speech that it stores
  longest_piece: 4 # characters
