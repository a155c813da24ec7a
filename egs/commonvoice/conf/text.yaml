base: text.yaml
units: char # or unigram, with a vocab_size, for hundreds of hours
