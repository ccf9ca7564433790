"""The page of `portfolio --report`, which a risk manager reads each morning."""
