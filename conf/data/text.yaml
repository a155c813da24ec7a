units: char # or word, bpe, unigram
vocab_size: 200 # for bpe and unigram
normalize:
  lowercase: true
  dotless_i: false # the small letter of I is ı, as in Turkish
  keep: "" # punctuation that is a letter in this language
  delete: "" # characters to remove without parting the word
  map: {} # replacements, such as {"’": "'"}
  brackets: keep # for tags such as [noise], and words in brackets; or drop_span, drop_utterance
  cleaner: none # english spells out numbers
