"""Heights from temperature, humidity and wind profiles."""
