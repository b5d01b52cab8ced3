"""What every source that holds its edges as rows needs: files, database tables and frames.

`weighing` ranks the pairs of columns that could be an edge's ends, with evidence from `names`.
`options` parses `columns`, and `sides` keeps the two columns' ids apart for `bipartite`.
"""
