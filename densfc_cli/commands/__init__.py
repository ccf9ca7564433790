"""What each command does, from a request to tables."""
