base: import.yaml
