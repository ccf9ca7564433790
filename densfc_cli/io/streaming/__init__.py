"""From batches to one symbol's rows, in bounded memory."""
