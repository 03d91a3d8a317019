"""From a history of bids to the price on show."""
