"""What all input files share: reading, validating and overriding their keys."""
