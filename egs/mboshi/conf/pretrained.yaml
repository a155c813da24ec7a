base: pretrained.yaml
