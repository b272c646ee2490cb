"""Choosing sites for new generators on a quadratic model of the cost."""
