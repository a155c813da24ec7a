"""The GMM-HMM forced aligner and its spans."""
