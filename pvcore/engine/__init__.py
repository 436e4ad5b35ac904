"""The compiled machinery under a fit. Private: it may change in any release."""
