"""The interface and the registry, then a folder for each kind of target."""
