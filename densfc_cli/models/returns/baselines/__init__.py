"""What a model of returns has to beat."""
