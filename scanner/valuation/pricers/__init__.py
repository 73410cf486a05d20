"""One pricer for each kind of product."""
