"""What loads, generators and stores do over time."""
