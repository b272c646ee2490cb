"""What kinds of decision contribute to the search, and the operators that suit them all."""
