//! Optimal code lengths under a limit, by package-merge.

/// The code length for each count: 0 where the count is 0, else from 1 to `limit`.
/// At most `2^limit` counts may be above 0.
pub(crate) fn limited(counts: &[u32], limit: u8) -> Vec<u8> {
    // The symbol rides in the low half, so equal counts sort the same way everywhere.
    let mut order: Vec<u64> = (0u64..)
        .zip(counts)
        .filter(|&(_, &count)| count > 0)
        .map(|(symbol, &count)| u64::from(count) << 32 | symbol)
        .collect();
    order.sort_unstable();
    let weights: Vec<u64> = order.iter().map(|entry| entry >> 32).collect();
    let mut lengths = vec![0; counts.len()];
    for (entry, length) in order.iter().zip(package_merge(&weights, limit)) {
        lengths[*entry as u32 as usize] = length;
    }
    lengths
}

fn package_merge(ascending: &[u64], limit: u8) -> Vec<u8> {
    let count = ascending.len();
    if count < 3 {
        return vec![1; count];
    }
    assert!(count <= 1 << limit, "too many symbols for the limit");
    let width = 2 * count - 2;
    let leaves = [ascending, &[u64::MAX]].concat();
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
