"""What every analysis needs: weight, water, in-situ stress, and their derivatives."""
