"""The log-HAR of a positive daily series, with calendar effects and events."""
