base: text.yaml
normalize:
  delete: "+" # marks stress
  map: {ё: е} # the corpus writes it both ways
