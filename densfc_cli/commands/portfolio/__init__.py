"""`densfc portfolio`: the tables `forecasts`, `contributions`, `stress` and `densities`.

command     the run: read the holdings, give each book a task, and check the limits
preparing   which symbols to load, and from which origin to forecast each book
request     what was asked for, and the existing outputs that it adds to
symbols     each symbol's task, and the verdict on their remarks
book_task   each book's task
views       the summary, the plot and the page
"""
