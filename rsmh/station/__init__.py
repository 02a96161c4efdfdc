"""`rsmh watch` and `rsmh status`: an unattended station and its page."""
