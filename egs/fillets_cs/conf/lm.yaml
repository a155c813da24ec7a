base: lm.yaml
token_order: 7
word_order: 3
