"""What people read, made from tables alone.

terminal/  plots/  html/  paper/     the four media, none of which imports another
exhibits/                            the tables and sentences of `evaluate`, which each medium sets in its own way
standings                            the evaluation tables of one symbol, target and horizon, to look figures up in
cells, labels, selection, density_curves     numbers as text, words on axes, which few to show, curves to draw
"""
