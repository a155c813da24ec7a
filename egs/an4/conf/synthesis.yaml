base: synthesis.yaml
copies: 5
