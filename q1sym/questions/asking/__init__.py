"""What a question is about, and how it is to be answered."""
