"""The GMM-HMM forced aligner."""
