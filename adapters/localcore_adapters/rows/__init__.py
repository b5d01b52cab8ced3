"""One `Table`, and the one way from its rows to arcs, for files, databases and frames.

A source describes its rows as a `table.Table`. From the sample, `ends` chooses the two columns, and
`judging` decides the `Rules`: what a cell means, whether there are two sides, and whether a zero is
an edge. None of that needs numpy, and a database's look-ups apply the rules to the rows they meet.

To read every row, `pipeline` applies the same `Rules` to `batches`, and judges them again from the
whole table. If the sample misled, the table is read a second time.
"""
