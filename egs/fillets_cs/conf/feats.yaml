base: fbank.yaml
sample_rate: 16000
