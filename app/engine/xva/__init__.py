"""From weighted states to CVA: grids, estimators, exposure and the merging of chunks."""
