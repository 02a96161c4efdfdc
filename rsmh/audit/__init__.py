"""How well a routine's mixing heights hold up: references, figures, named failures and a verdict."""
