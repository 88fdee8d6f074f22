"""Williams's planetary theory in elliptic functions, and a moving-planet theory in its spirit.

Times are days from the epoch. Every body is a `Planet`; a comet is one of no mass.
"""
