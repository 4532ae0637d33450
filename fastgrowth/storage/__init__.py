"""Jobs over many files, which keep their results in a folder and can be taken up again."""
