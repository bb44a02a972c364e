"""What a laser scan shows: landmarks and obstacles."""
