"""Estimators of scaling exponents, on arrays.

The *profile* is the running sum of the returns, which is the log price. A *scale* is a number of returns.
"""
