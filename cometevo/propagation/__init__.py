"""A comet's true path, which every command and theory shares."""
