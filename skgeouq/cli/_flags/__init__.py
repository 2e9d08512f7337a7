"""The flags. Nothing here imports numpy, so that help and usage errors come at once."""
