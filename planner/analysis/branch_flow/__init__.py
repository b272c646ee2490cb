"""The cone relaxation of the branch flow model, as a mixed-integer program on SCIP."""
