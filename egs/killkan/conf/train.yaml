base: head.yaml
