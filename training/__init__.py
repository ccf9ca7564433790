"""`make train`: the weights of `auto`, from the real data up to the cut-off and a seed. docs/auto.md has the method."""
