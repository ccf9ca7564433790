"""Scores and comparisons: functions of forecasts and outcomes, never of models.

    preparing      outcomes, interpolation and density_results fill in what a file lacks
    aligning       alignment puts models on their common days; kinds says what applies to each kind of target
    scoring        scores (one number), accuracy (a positive series), density_scores (a density)
    comparing      comparison (two models), confidence_set (all of them)
    calibration    calibration, from pit_tests
    risk           risk, from breaches (VaR) and shortfall (ES)
    economics      economics, from direction and allocation
    tabulating     results gathers all of these into the tables that `evaluate` writes
    many symbols   panel gives one verdict on them all

They share significance (the result of a test), monte_carlo (simulated null laws) and steps (the length of a step).
"""
