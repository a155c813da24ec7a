base: synthesis.yaml
