"""The forces on a comet, a module for each."""
