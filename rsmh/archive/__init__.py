"""`rsmh run`: keeping a folder of day results up to date with its inputs."""
