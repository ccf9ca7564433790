"""A book's forecast table, from any model of returns.

forecasts     the tables of a book's models
target        the book as the driver sees it
views         a model, as it forecasts a book: jointly, or from the book's past
pasts         what the holdings of an origin would have made before it
compounding   between a book's profits and the log returns that models take
assembled     forecasts of several sources as one batch
"""
