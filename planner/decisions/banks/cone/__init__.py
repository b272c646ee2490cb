"""Banks in the exact method's cone program."""
