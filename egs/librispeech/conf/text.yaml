base: text.yaml
units: unigram
vocab_size: 500
