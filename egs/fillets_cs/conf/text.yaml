base: text.yaml
units: char
normalize:
  dotless_i: false
