"""Meteors: the showers that an orbit can make, and the Earth's encounters with trails of dust."""
