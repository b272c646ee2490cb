"""The kinds of decision that a plan holds. `registry` lists them, and `kind` says what each must offer."""
