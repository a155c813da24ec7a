"""One module per command: parse arguments, call the library, print."""
