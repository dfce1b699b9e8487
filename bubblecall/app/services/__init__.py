"""What the service does, as plain functions that the API and the pages share."""
