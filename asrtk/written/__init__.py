"""Text as people write it: capitals and punctuation for a recogniser's words."""
