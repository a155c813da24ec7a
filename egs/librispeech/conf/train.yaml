base: rnnt_large.yaml
