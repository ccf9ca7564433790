"""Between files and columns. It knows formats, and nothing of markets."""
