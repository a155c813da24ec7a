base: lm.yaml
