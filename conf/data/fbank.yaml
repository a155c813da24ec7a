# Log mel filterbanks, every 10 ms.
kind: fbank
sample_rate: 16000
num_mel_bins: 80
high_freq: -400
