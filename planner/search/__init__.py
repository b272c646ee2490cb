"""The search for a study's best plan, over the genes of whatever kinds of decision it is given."""
