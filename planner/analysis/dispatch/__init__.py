"""Classical economic dispatch: the coordination equations, with losses from a B matrix or from the Z-bus."""
