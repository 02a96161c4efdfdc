"""Profiles to profiles: correct, screen, average, denoise."""
