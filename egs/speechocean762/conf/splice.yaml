base: splice.yaml
