//! Text and weights files, tree files, drawings and comparisons for station.
