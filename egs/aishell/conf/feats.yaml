base: fbank.yaml
