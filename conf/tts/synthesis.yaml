copies: 2 # renderings of each sentence
shuffle_words: true # deal the words into new sentences of the same lengths
text_ratio: 2 # the most of run.sh --text that is spoken, as a multiple of the transcripts' length
sampling: # 1 varies as the training speech does, and 0 gives the likeliest
  durations: 1.0
  latents: 1.0
  texture: 1.0 # noise in each bin, in place of the detail that a mean spectrum lacks
speaker: "" # who says everything; without one, each sentence draws its own
filters: # what fails one is dropped
  wcr: 0.4 # the least word coverage ratio, of a TTS with attention
  adr: 0.6 # the least attention diagonal ratio,
  band_ms: 500 # in a band this wide on each side,
  band_share: 0.1 # or this share of the length, if that is more
  cer: 50 # the most, by the recogniser that --judge names, of a TTS without attention
program: # for run.sh --tts-engine command
  command: [] # such as [say-it, --voice, "{voice}", --out, "{out}"], which reads standard input or {text_file}
  voices: [] # one is drawn for each sentence. For espeak, these are variants such as m1 and f2.
