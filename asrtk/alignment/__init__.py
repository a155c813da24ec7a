"""Text with times: the spans that every aligner gives, and the aligning of a long transcript."""
