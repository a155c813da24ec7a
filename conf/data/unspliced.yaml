# In place of splice.yaml, for an encoder that subsamples by convolution.
left: 0
right: 0
stride: 1
