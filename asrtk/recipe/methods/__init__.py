"""The scripts of utils/methods/. Each module's docstring is its --help, and its `main` takes the arguments."""
