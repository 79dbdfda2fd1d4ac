"""What everything else uses: arrays, errors, parts and outcomes."""
