"""How a site's distribution moves with the season and a trend."""
