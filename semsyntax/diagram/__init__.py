"""Path diagrams: a parameter table -> graphs -> one drawing -> SVG or matplotlib. DOT is written from the graphs."""
