"""Sets of faults beside gates that are not Clifford: the chance that such a set is accepted."""
