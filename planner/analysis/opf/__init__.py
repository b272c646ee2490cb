"""Optimal power flow: a nonlinear program (`program`), the AC physics (`grid`) and the problems stated with them."""
