//! Numbers the distinct values of a sequence, if they are few.

/// Writes to `ranks` each value's rank among the distinct values, ordered by `sort_key`, and
/// returns those. Gives up, with `ranks` spoilt, at more than `limit` of them (at most 65536).
pub fn rank<K: Ord>(
    values: impl Iterator<Item = u64>,
    limit: usize,
    sort_key: impl Fn(u64) -> K,
    ranks: &mut [u16],
) -> Option<Vec<u64>> {
    const EMPTY: u32 = u32::MAX;
    /// Crafted values could make every search long. Such a sequence counts as not few.
    const LONGEST_SEARCH: usize = 64;
    let bits = (limit * 4).next_power_of_two().ilog2().max(4);
    let mut table = vec![EMPTY; (1 << bits) + LONGEST_SEARCH];
    let mut seen: Vec<u64> = Vec::new();
    let mut last = None;
    for (value, rank) in values.zip(ranks.iter_mut()) {
        if let Some((_, arrival)) = last.filter(|&(known, _)| known == value) {
            *rank = arrival;
            continue;
        }
        let hash = (value ^ value >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits);
        let search = &mut table[hash as usize..][..LONGEST_SEARCH];
        let slot = search.iter_mut().find(|at| **at == EMPTY || seen[**at as usize] == value)?;
        if *slot == EMPTY {
            if seen.len() == limit {
                return None;
            }
            *slot = seen.len() as u32;
            seen.push(value);
        }
        *rank = *slot as u16;
        last = Some((value, *rank));
    }
    let mut order: Vec<usize> = (0..seen.len()).collect();
    order.sort_unstable_by_key(|&arrival| sort_key(seen[arrival]));
    let mut by_arrival = vec![0; seen.len()];
    for (rank, &arrival) in order.iter().enumerate() {
        by_arrival[arrival] = rank as u16;
    }
    ranks.iter_mut().for_each(|rank| *rank = by_arrival[usize::from(*rank)]);
    Some(order.into_iter().map(|arrival| seen[arrival]).collect())
}
