"""What is known of the graph, under one version. `graph_state` holds the other parts."""
