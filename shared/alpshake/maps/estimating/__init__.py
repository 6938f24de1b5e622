"""A map at any place of its grid, in a form that is quick to evaluate and can be stored."""
