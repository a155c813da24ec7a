base: encoder.yaml
