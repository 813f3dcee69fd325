//! Optimal code lengths under a limit: Huffman's where they fit it, else by package-merge.

/// The code length for each count: 0 where the count is 0, else from 1 to `limit`.
/// At most `2^limit` counts may be above 0.
pub(crate) fn limited(counts: &[u32], limit: u8) -> Vec<u8> {
    let order = ascending(counts);
    let found = match order.len() {
        count @ ..3 => vec![1; count],
        _ => Some(unlimited(&order))
            .filter(|lengths| lengths[0] <= limit)
            .unwrap_or_else(|| package_merge(&order, limit)),
    };
    let mut lengths = vec![0; counts.len()];
    for (entry, length) in order.iter().zip(found) {
        lengths[entry.symbol()] = length;
    }
    lengths
}

/// A count, with its symbol in the low half so that equal counts sort the same way everywhere.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry(u64);

impl Entry {
    pub(crate) fn count(self) -> u64 {
        self.0 >> 32
    }

    pub(crate) fn symbol(self) -> usize {
        self.0 as u32 as usize
    }
}

/// The counts above 0, sorted.
pub(crate) fn ascending(counts: &[u32]) -> Vec<Entry> {
    let mut order = Vec::with_capacity(counts.len());
    let used = (0u64..).zip(counts).filter(|&(_, &count)| count > 0);
    order.extend(used.map(|(symbol, &count)| Entry(u64::from(count) << 32 | symbol)));
    order.sort_unstable();
    order
}

/// Huffman's lengths for two or more counts, by two queues. The first is the longest.
pub(crate) fn unlimited(ascending: &[Entry]) -> Vec<u8> {
    let count = ascending.len();
    // Inner nodes are made in ascending order too, and the last is the root.
    let mut inner = vec![u64::MAX; count];
    let (mut leaf_parents, mut parents) = (vec![0; count + 1], vec![0; count]);
    let (mut leaf, mut node) = (0, 0);
    for made in 0..count - 1 {
        let mut lightest = || {
            let single = ascending.get(leaf).map_or(u64::MAX, |entry| entry.count());
            let (least, is_leaf) = (single.min(inner[node]), single <= inner[node]);
            // The one that is not taken gets its true parent later.
            (leaf_parents[leaf], parents[node]) = (made, made);
            (leaf, node) = (leaf + usize::from(is_leaf), node + usize::from(!is_leaf));
            least
        };
        inner[made] = lightest() + lightest();
    }
    let mut depths = vec![0; count - 1];
    for node in (0..count - 2).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    let length = |&parent: &usize| depths[parent] + 1;
    leaf_parents[..count].iter().map(length).collect()
}

fn package_merge(ascending: &[Entry], limit: u8) -> Vec<u8> {
    let count = ascending.len();
    assert!(count <= 1 << limit, "too many symbols for the limit");
    let width = 2 * count - 2;
    let counts = ascending.iter().map(|entry| entry.count());
    let leaves: Vec<_> = counts.chain([u64::MAX]).collect();
    // For each level from the deepest up, which of its cheapest items are leaves.
    let mut is_leaf = vec![false; width * usize::from(limit)];
    let mut packages = vec![u64::MAX];
    let mut items = vec![0; width];
    for level in is_leaf.chunks_exact_mut(width) {
        let size = width.min(count + packages.len() - 1);
        let mut leaf = 0;
        for (at, (item, flag)) in items[..size].iter_mut().zip(level).enumerate() {
            let (single, package) = (leaves[leaf], packages[at - leaf]);
            *flag = single <= package;
            *item = single.min(package);
            leaf += usize::from(*flag);
        }
        packages.clear();
        packages.extend(items[..size].chunks_exact(2).map(|two| two[0] + two[1]));
        packages.push(u64::MAX);
    }
    let mut lengths = vec![0; count];
    let mut taken = width;
    for level in is_leaf.chunks_exact(width).rev() {
        let leaves = level[..taken].iter().filter(|&&leaf| leaf).count();
        lengths[..leaves].iter_mut().for_each(|length| *length += 1);
        taken = 2 * (taken - leaves);
    }
    lengths
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::limited;

    /// The least cost of giving `descending` weights codes, by trying every count of leaves
    /// on every level.
    fn least_cost(descending: &[u32], open: usize, depth: u8, limit: u8) -> Option<u64> {
        if descending.is_empty() {
            return Some(0);
        }
        if depth > limit {
            return None;
        }
        let this_level: u64 = descending.iter().map(|&weight| u64::from(weight)).sum();
        (0..=open.min(descending.len()))
            .filter_map(|here| least_cost(&descending[here..], 2 * (open - here), depth + 1, limit))
            .min()
            .map(|below| below + this_level)
    }

    #[test]
    fn lengths_cost_what_an_exhaustive_search_finds() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..500 {
            let limit = random.random_range(2..=5u8);
            let symbols = random.random_range(2..=10.min(1 << limit));
            let mut counts: Vec<u32> = (0..symbols)
                .map(|_| 1 + (random.random::<u32>() >> random.random_range(16..32)))
                .collect();
            let lengths = limited(&counts, limit);
            let kraft: u32 = lengths.iter().map(|length| 1 << (limit - length)).sum();
            assert_eq!(kraft, 1 << limit, "{counts:?}");
            let costs = counts.iter().zip(&lengths);
            let cost = costs.map(|(&c, &l)| u64::from(c) * u64::from(l)).sum();
            counts.sort_unstable_by(|a, b| b.cmp(a));
            assert_eq!(Some(cost), least_cost(&counts, 2, 1, limit), "{counts:?}");
        }
    }
}
