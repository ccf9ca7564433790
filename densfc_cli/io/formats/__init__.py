"""From a name on the command line to batches of unparsed columns."""
