"""What carries load beside the soil: bars, piles, and rigid bodies in contact with it."""
