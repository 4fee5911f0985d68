"""From a field to the dataset that the margins hold."""
