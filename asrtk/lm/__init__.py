"""N-gram language models, hotwords, and their fusion into search."""
