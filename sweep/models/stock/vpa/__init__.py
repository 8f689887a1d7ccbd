"""The model `vpa`."""
