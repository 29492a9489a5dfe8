"""Run R code, through rpy2 or in a subprocess."""
