base: gmm.yaml
gaussians: 4000
split_syllables: true
