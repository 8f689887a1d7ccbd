"""From a plain function of one scenario to a kernel."""
