"""What the commands have in common: the request, its settings, columns and delivery."""
