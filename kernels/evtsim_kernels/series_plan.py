"""The variables S and T of the bands for 1/2 < xi < 1, as a series in Poisson arrival times G.

    S = sum(G_j^-xi, j <= N) - G_N^(1-xi) / (1 - xi) + z sqrt(G_N^(1-2xi) / (2xi - 1))
    T = S G_1^xi

This is the series of LePage, Woodroofe and Zinn (1981), with a normal z for its remainder. Draws
0 to N - 1 of a path are the exponential gaps, and z is the first normal of draw N.
"""

TERMS = 60
