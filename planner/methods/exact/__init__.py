"""The exact method: a study as a mixed-integer second-order cone program, which bounds the cost of every plan."""
