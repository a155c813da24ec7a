base: text.yaml
normalize:
  lowercase: false
  cleaner: english # so that the TTS can be given "March 3rd"
