"""How wrong a path is likely to be: the prior, its growth, and what observed returns tell."""
