base: rnnt.yaml
