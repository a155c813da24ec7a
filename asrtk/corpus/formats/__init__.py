"""Reading and writing the files that hold one recording's transcript."""
