"""An age-structured stock: its table, its recruitment curves, and the models that use them."""
