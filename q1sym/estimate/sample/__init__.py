"""The Monte-Carlo validator: it draws faults and reads the fault table."""
