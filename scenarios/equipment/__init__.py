"""The sections of a study that offer or describe equipment."""
