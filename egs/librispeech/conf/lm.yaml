base: lm.yaml
token_order: 4
