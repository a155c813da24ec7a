# Kaldi's classic MFCCs, with log energy in place of the first.
kind: mfcc
sample_rate: 16000
num_mel_bins: 23
num_ceps: 13
