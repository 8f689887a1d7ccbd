"""From a result to an answer: sensitivity, figures and export."""
