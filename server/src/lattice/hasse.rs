//! The covering relation of a partial order.

use fixedbitset::FixedBitSet;

/// The `(lower, upper)` pairs with nothing between them. The nodes `0..count` must be numbered so
/// that a node comes after all that lie below it.
pub fn covers(count: usize, is_below: impl Fn(usize, usize) -> bool) -> Vec<(usize, usize)> {
    let mut beneath: Vec<FixedBitSet> = Vec::with_capacity(count);
    let mut edges = Vec::new();

    for upper in 0..count {
        let mut reached = FixedBitSet::with_capacity(count);
        for lower in (0..upper).rev() {
            if !reached.contains(lower) && is_below(lower, upper) {
                edges.push((lower, upper));
                reached.insert(lower);
                reached.union_with(&beneath[lower]);
            }
        }
        beneath.push(reached);
    }

    edges.sort_unstable();
    edges
}
