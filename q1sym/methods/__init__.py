"""What all methods share: their interface, and the processes and clusters that they run on."""
