"""One verdict on many symbols, for each target and horizon.

entries        what one symbol contributes, made in its task
date_sums      the entries' sums by date, which are all that the tests need
ranking        the models over all symbols
pooled_rate    each VaR's breach rate over all symbols
failures       the symbols whose VaR failed
verdict        gathers the entries, and lays the results out as tables
"""
