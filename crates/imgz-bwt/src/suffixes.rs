//! Sorts suffixes by induction: Nong, Zhang and Chan, "Two Efficient Algorithms for Linear Time Suffix
//! Array Construction" (SA-IS).
//!
//! A suffix is *small* if it sorts before the next one, and *large* otherwise. A small one that follows a
//! large one is a *valley* (the paper's LMS). The order of the valleys gives that of all the others.

use alloc::vec;
use alloc::vec::Vec;

/// Marks a place that holds no suffix yet. No suffix is induced from the first one either.
const EMPTY: u32 = 0;

/// Fills `suffixes` with the starts of the text's suffixes, in order. Symbols are below `alphabet`.
pub(crate) fn sort<T: Copy + Ord + Into<u32>>(text: &[T], alphabet: usize, suffixes: &mut [u32]) {
    if text.len() < 2 {
        return suffixes.fill(0);
    }
    let mut ends = vec![0u32; alphabet];
    text.iter().for_each(|&symbol| ends[symbol.into() as usize] += 1);
    (1..alphabet).for_each(|symbol| ends[symbol] += ends[symbol - 1]);
    let valleys = valleys(text);

    // A first induction sorts the stretches from each valley to the next.
    induce(text, &ends, valleys.iter().copied(), suffixes);
    let mut numbers = vec![u32::MAX; text.len() / 2 + 1];
    (0..).zip(&valleys).for_each(|(number, &start)| numbers[start as usize / 2] = number);
    let stretch = |number: u32| {
        let end = valleys.get(number as usize + 1).map(|&next| next as usize + 1);
        // The last stretch runs into the end of the text, and equals no other.
        end.map(|end| &text[valleys[number as usize] as usize..end])
    };
    let (mut order, mut ranks) = (Vec::with_capacity(valleys.len()), vec![0u32; valleys.len()]);
    let (mut distinct, mut last) = (0, None);
    for &start in suffixes.iter() {
        let number = numbers[start as usize / 2];
        if valleys.get(number as usize) == Some(&start) {
            let here = stretch(number);
            distinct += u32::from(here.is_none() || here != last);
            (ranks[number as usize], last) = (distinct - 1, here);
            order.push(number);
        }
    }
    drop(numbers);

    // Where stretches are equal, the valleys' order is that of the suffixes of their ranks.
    if (distinct as usize) < valleys.len() {
        sort(&ranks, distinct as usize, &mut order);
    }
    induce(text, &ends, order.iter().map(|&number| valleys[number as usize]), suffixes);
}

fn valleys<T: Ord>(text: &[T]) -> Vec<u32> {
    let (mut valleys, mut count, mut is_small) = (vec![0; text.len() / 2 + 1], 0, false);
    for (at, pair) in text.windows(2).enumerate().rev() {
        let is_next_small = is_small;
        is_small = (pair[0] < pair[1]) | ((pair[0] == pair[1]) & is_next_small);
        valleys[count] = at as u32 + 1;
        count += usize::from(is_next_small & !is_small);
    }
    valleys.truncate(count);
    valleys.reverse();
    valleys
}

/// Places the valleys in the order given, then the large suffixes from the left, and then the small
/// ones from the right. `ends` says where the suffixes that start with each symbol end.
fn induce<T: Copy + Ord + Into<u32>>(
    text: &[T],
    ends: &[u32],
    valleys: impl DoubleEndedIterator<Item = u32>,
    suffixes: &mut [u32],
) {
    let bucket = |start: usize| text[start].into() as usize;
    suffixes.fill(EMPTY);
    let mut tails = ends.to_vec();
    for start in valleys.rev() {
        tails[bucket(start as usize)] -= 1;
        suffixes[tails[bucket(start as usize)] as usize] = start;
    }

    let mut heads: Vec<u32> = [0].iter().chain(&ends[..ends.len() - 1]).copied().collect();
    let mut place_large = |start: usize, suffixes: &mut [u32]| {
        suffixes[heads[bucket(start)] as usize] = start as u32;
        heads[bucket(start)] += 1;
    };
    place_large(text.len() - 1, suffixes);
    for row in 0..suffixes.len() {
        let start = suffixes[row] as usize;
        if start > 0 && text[start - 1] >= text[start] {
            place_large(start - 1, suffixes);
        }
    }

    tails.copy_from_slice(ends);
    for row in (0..suffixes.len()).rev() {
        let start = suffixes[row] as usize;
        // The suffix in hand is small if it lies in the part of its bucket that this pass has filled.
        if start > 0
            && (text[start - 1] < text[start]
                || text[start - 1] == text[start] && row as u32 >= tails[bucket(start)])
        {
            tails[bucket(start - 1)] -= 1;
            suffixes[tails[bucket(start - 1)] as usize] = start as u32 - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_text_and_some_long_ones_sort_as_by_comparison() {
        let digits =
            |len: u32, number: u32| (0..len).map(|at| (number / 3u32.pow(at) % 3) as u8).collect();
        let short =
            (0..9).flat_map(|len| (0..3u32.pow(len)).map(move |number| digits(len, number)));
        let long = [2, 5, 251]
            .map(|alphabet| (0..5000u32).map(|n| (n * n / 7 % 1009 % alphabet) as u8).collect());
        for text in short.chain(long) {
            let text: Vec<u8> = text;
            let (mut suffixes, mut expected) =
                (vec![9; text.len()], Vec::from_iter(0..text.len() as u32));
            sort(&text, 256, &mut suffixes);
            expected.sort_by_key(|&start| &text[start as usize..]);
            assert_eq!(suffixes, expected, "{text:?}");
        }
    }
}
