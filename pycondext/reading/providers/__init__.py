"""Files in one provider's own layout."""
