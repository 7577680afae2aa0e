//! Huffman codes as deflate assigns them, and code lengths as zlib chooses them.

use super::block::LITLEN;

/// Fills `codes` with each symbol's bits, first bit lowest. Returns false if the lengths, which
/// are at most 15, ask for more codes than there are.
pub(super) fn assign_codes(lengths: &[u8], codes: &mut [u16]) -> bool {
    let mut counts = [0u32; 16];
    lengths.iter().for_each(|&len| counts[usize::from(len)] += 1);
    let mut next = [0u32; 16];
    for len in 2..16 {
        next[len] = (next[len - 1] + counts[len - 1]) << 1;
    }
    if next[15] + counts[15] > 1 << 15 {
        return false;
    }
    for (code, &len) in codes.iter_mut().zip(lengths).filter(|(_, len)| **len > 0) {
        *code = (next[usize::from(len)] as u16).reverse_bits() >> (16 - len);
        next[usize::from(len)] += 1;
    }
    true
}

/// A binary heap of `weight << 24 | depth << 16 | node`, counted from one. Nodes that tie in
/// weight and depth come out in an order that depends on every move, so the moves are zlib's.
struct Heap {
    entries: [u64; LITLEN + 2],
    len: usize,
}

impl Heap {
    fn sift_down(&mut self, mut at: usize) {
        let entry = self.entries[at];
        while 2 * at <= self.len {
            let mut child = 2 * at;
            child += usize::from(
                (child < self.len) & (self.entries[child + 1] >> 16 <= self.entries[child] >> 16),
            );
            if entry >> 16 <= self.entries[child] >> 16 {
                break;
            }
            self.entries[at] = self.entries[child];
            at = child;
        }
        self.entries[at] = entry;
    }

    fn push_unordered(&mut self, weight: u32, symbol: usize) {
        self.len += 1;
        self.entries[self.len] = u64::from(weight) << 24 | symbol as u64;
    }
}

/// Fills `lengths` with the code lengths, at most `limit`, that zlib gives these counts.
pub(super) fn zlib_lengths(counts: &[u32], limit: usize, lengths: &mut [u8]) {
    let mut heap = Heap { entries: [0; LITLEN + 2], len: 0 };
    let mut end = 0;
    for (symbol, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        heap.push_unordered(count, symbol);
        end = symbol + 1;
    }
    // zlib never sends a code of fewer than two symbols.
    while heap.len < 2 {
        heap.push_unordered(1, if end < 3 { end } else { 0 });
        end += usize::from(end < 3);
    }
    (1..=heap.len / 2).rev().for_each(|at| heap.sift_down(at));

    // Nodes in the order in which they were joined, and the parent of each pair.
    let mut joined = Vec::with_capacity(2 * heap.len);
    while heap.len > 1 {
        let first = heap.entries[1];
        heap.entries[1] = heap.entries[heap.len];
        heap.len -= 1;
        heap.sift_down(1);
        let second = heap.entries[1];
        let depth = (first >> 16 & 0xff).max(second >> 16 & 0xff) + 1;
        let node = (LITLEN + joined.len() / 2) as u64;
        heap.entries[1] = ((first >> 24) + (second >> 24)) << 24 | depth << 16 | node;
        heap.sift_down(1);
        joined.extend([first as u16 as usize, second as u16 as usize]);
    }

    let mut depths = [0; 2 * LITLEN];
    let mut per_length = [0i32; 16];
    let mut overflow = 0;
    for (order, &node) in joined.iter().enumerate().rev() {
        let depth = depths[LITLEN + order / 2] + 1;
        overflow += i32::from(depth > limit);
        depths[node] = depth.min(limit);
        per_length[depths[node]] += i32::from(node < LITLEN);
    }
    if overflow > 0 {
        for _ in 0..(overflow + 1) / 2 {
            let Some(len) = (1..limit).rfind(|&len| per_length[len] > 0) else { break };
            per_length[len] -= 1;
            per_length[len + 1] += 2;
            per_length[limit] -= 1;
        }
        let mut leaves = joined.iter().filter(|&&node| node < LITLEN);
        for len in (1..=limit).rev() {
            leaves.by_ref().take(per_length[len].max(0) as usize).for_each(|&n| depths[n] = len);
        }
    }
    lengths.iter_mut().zip(depths).for_each(|(len, depth)| *len = depth as u8);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_those_of_the_example_in_rfc_1951() {
        let lengths = [3, 3, 3, 3, 3, 2, 4, 4];
        let mut codes = [0; 8];
        assert!(assign_codes(&lengths, &mut codes));
        assert_eq!(codes, [0b010, 0b110, 0b001, 0b101, 0b011, 0b00, 0b0111, 0b1111]);
        assert!(!assign_codes(&[1, 1, 15], &mut codes));
    }

    #[test]
    fn a_deep_tree_is_cut_to_a_complete_code() {
        let counts: Vec<u32> = (0..19).map(|n| 1 << n).collect();
        let mut lengths = [0; 19];
        zlib_lengths(&counts, 7, &mut lengths);
        assert_eq!(lengths.iter().map(|len| 128 >> len).sum::<u32>(), 128);
    }
}
