"""Compiled parts of metaheuristics.

Members are the rows of an array. A move is written once for eight dimensions at a time, in a loop
``for j in blocks(problem)``, where ``load(row, j)`` and ``store(row, j, ...)`` read and write them.
"""
