"""A service that prices counterparty credit risk."""
