"""Evidence to probabilities to a verdict. Nothing here knows an instrument."""
