"""What a model does, in words and in parts."""
