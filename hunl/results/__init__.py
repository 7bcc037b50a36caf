"""What measurements return, with their intervals. Nothing here measures or renders."""
