"""How far shaking departs from the prior, and how alike two departures are."""
