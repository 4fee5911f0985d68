"""The risk report of a regional model: its figures, worked out once, and the page that shows them."""
