"""What a model is: its declaration, its identity, and a user's function as one."""
