units: char # or word, bpe, unigram
vocab_size: 200 # for bpe and unigram
normalize:
  lowercase: true
  keep: "" # punctuation that is a letter in this language
  delete: "" # characters to remove without parting the word
  map: {} # replacements, such as {"’": "'"}
  cleaner: none # english spells out numbers
