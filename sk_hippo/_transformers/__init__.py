"""The public transformers."""
