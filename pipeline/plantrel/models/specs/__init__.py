"""What a model is: one module a kind of model file."""
