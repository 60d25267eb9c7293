"""Components, the graph, noise and the fault table. Nothing here knows of polar codes."""
