"""What was found, as data. The rest of `results` imports this package, and it imports none of the rest."""
