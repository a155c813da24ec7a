base: gmm.yaml
split_syllables: false
