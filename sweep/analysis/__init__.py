"""From a result to numbers: selections, sensitivity, reference points and export."""
