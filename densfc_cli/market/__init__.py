"""From one symbol's rows to its bars, days, durations and targets."""
