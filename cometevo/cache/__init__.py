"""Files that can always be made again: compiled kernels and tables of the planets."""
