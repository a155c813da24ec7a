copies: 2 # renderings of each sentence
shuffle_words: true # deal the words into new sentences of the same lengths
sampling: # 1 varies as the training speech does, and 0 gives the likeliest
  durations: 1.0
  latents: 1.0
  texture: 1.0 # noise in each bin, in place of the detail that a mean spectrum lacks
