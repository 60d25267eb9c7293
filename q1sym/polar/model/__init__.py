"""The paper's model: exactly the rough faults are caught."""
