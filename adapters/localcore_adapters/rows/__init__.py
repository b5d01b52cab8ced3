"""What every source that holds its edges as rows needs: files, database tables and frames.

`weighing` ranks the pairs of columns that could be an edge's ends, with evidence from `names`, and
`tables` chooses among a database's tables. `options` parses `columns` and `table`. `sides` keeps
the two columns' ids apart, `values` spells stored values as ids, and `arcs` makes rows into a list.
"""
