"""Models of a log return, in percent."""
