"""Profiles to evidence about the mixing height."""
