"""Reading MATPOWER cases, without running any of their code."""
