"""The tables and sentences of `evaluate`, apart from the medium that shows them."""
