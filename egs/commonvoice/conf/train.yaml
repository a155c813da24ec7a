base: rnnt_large.yaml
data:
  skip_suspects: true
