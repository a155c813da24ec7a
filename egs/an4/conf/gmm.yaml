base: gmm.yaml
