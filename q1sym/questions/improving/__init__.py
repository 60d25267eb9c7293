"""What `improve` needs beside its search: the stage that it changes, and the ordinary methods' verdicts."""
