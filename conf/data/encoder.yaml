# How the encoder that run.sh --pretrained names makes the recipe's features.
frozen: false # true does this for Whisper and wav2vec2 too, which are otherwise trained
layers: [6, 8] # whose outputs a head reads, from 1. No layer above the highest is imported.
cut: 4 # w2v-BERT's last frozen layer, where those above it are adapted
splice: {left: 0, right: 1, stride: 2} # pairs of frames, which gives 40 ms
telephone_share: 0.25 # of the training utterances, which are stored through 8 kHz too
