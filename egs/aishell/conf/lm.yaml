base: lm.yaml
token_order: 4
word_order: 0
