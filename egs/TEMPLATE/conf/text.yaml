base: text.yaml
