"""`rsmh review`: look through a campaign in a browser, and correct it."""
