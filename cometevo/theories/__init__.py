"""The five papers, a package for each. They know nothing of files or terminals."""
