"""How a comet looks from the Earth: its place, its motion and its brightness."""
