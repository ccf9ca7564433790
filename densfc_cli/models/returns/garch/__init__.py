"""A mean, a variance recursion and an innovation law, fitted by maximum likelihood."""
