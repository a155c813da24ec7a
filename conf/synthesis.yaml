copies: 2 # renderings of each sentence
shuffle_words: true # deal the words into new sentences of the same lengths
text_ratio: 2 # the most of run.sh --text that is spoken, as a multiple of the transcripts' length
sampling: # 1 varies as the training speech does, and 0 gives the likeliest
  durations: 1.0
  latents: 1.0
  texture: 1.0 # noise in each bin, in place of the detail that a mean spectrum lacks
program: # for run.sh --tts-engine command
  command: [] # such as [say-it, --voice, "{voice}", --out, "{out}"], which reads standard input or {text_file}
  voices: [] # one is drawn for each sentence. For espeak, these are variants such as m1 and f2.
