"""Nonlinear mixed models: parameters that vary at random about a population's, by maximum likelihood.

In order of use: links.py and design.py state the model, likelihood.py adds up what kernels/laplace.py finds for each
series, starts.py and search.py find its maximum, fit.py runs these, and population.py and record.py keep the result.
cohort.py has the series that take part, and newcomers.py those that come later.
"""
