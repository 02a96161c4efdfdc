"""Writers of simulated data in the vendors' formats."""
