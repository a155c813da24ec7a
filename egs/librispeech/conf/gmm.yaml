base: gmm.yaml
gaussians: 4000
