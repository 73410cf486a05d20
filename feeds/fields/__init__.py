"""From cells to numbers, instants and symbols."""
