"""The Python interface: one function for each command, which returns an astropy Table."""
