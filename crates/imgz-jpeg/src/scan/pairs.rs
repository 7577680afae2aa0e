//! Reads the AC coefficients of a sequential scan, mostly two for each look-up.

use super::bits::Bits;
use super::codes::{Decoding, Entry, QUICK_BITS};
use crate::block::Block;
use crate::syntax::HuffmanTable;

/// Up to two symbols, of which the last may end the block.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Pair {
    /// The bits of both, with their numbers.
    total: u8,
    /// The places of the two numbers, counted from the next one. The end of a block is a zero.
    places: [u8; 2],
    is_end: bool,
    first: i16,
    /// What makes the second number of the `total` bits. So its low bits need no look-up.
    offset: i16,
}

impl Pair {
    /// Bits that begin with a long code, or with a symbol that is no number or plain end.
    const OTHER: Self = Self { total: 0, places: [0, 64], is_end: false, first: 0, offset: 0 };

    fn new(single: &Decoding, window: u64) -> Self {
        // A number's first bit is its sign, and given that, the number grows with its bits.
        let is_known = |entry: Entry, room: u8| match entry.size {
            0 => entry.run == 0 && (1..=room).contains(&entry.len),
            _ => entry.len < room,
        };
        let number = |entry: Entry, window| if entry.size == 0 { 0 } else { entry.number(window) };
        let one = single.quick(window);
        if !is_known(one, QUICK_BITS as u8) {
            return Self::OTHER;
        }
        let (rest, first) = (window << one.total, number(one, window));
        let two = single.quick(rest);
        let (total, place, last, second) =
            match one.size > 0 && is_known(two, (QUICK_BITS as u8).saturating_sub(one.total)) {
                true => (one.total + two.total, one.run + 1 + two.run, two, number(two, rest)),
                false => (one.total, one.run, one, first),
            };
        let offset = second.wrapping_sub((window >> (64 - total)) as i16);
        Self { total, places: [one.run, place], is_end: last.size == 0, first, offset }
    }
}

pub struct Pairs {
    pairs: [Pair; 1 << QUICK_BITS],
    single: Decoding,
}

impl From<&HuffmanTable> for Pairs {
    fn from(table: &HuffmanTable) -> Self {
        let single = Decoding::from(table);
        let pairs =
            std::array::from_fn(|bits| Pair::new(&single, (bits as u64) << (64 - QUICK_BITS)));
        Self { pairs, single }
    }
}

impl Pairs {
    /// Reads a block's AC coefficients as libjpeg does, and says whether the writer would spell
    /// them the same way. Gives nothing where the bits are no code.
    #[inline(always)]
    pub fn read(&self, bits: &mut Bits<'_>, block: &mut Block) -> Option<bool> {
        let (mut place, mut ahead) = (1, bits.peek());
        loop {
            // The look-up takes what the last window had left, so it need not wait for this load.
            let (window, pair) = (bits.peek(), &self.pairs[(ahead >> (64 - QUICK_BITS)) as usize]);
            let [first, second] = pair.places.map(|ahead| place + usize::from(ahead));
            if second < 63 {
                let total = u32::from(pair.total);
                ahead = window.wrapping_shl(total);
                bits.at += total as usize;
                block.0[first % 64] = pair.first;
                block.0[second] =
                    pair.offset.wrapping_add(window.wrapping_shr(total.wrapping_neg()) as i16);
                place = second + 1;
                if pair.is_end {
                    return Some(true);
                }
                continue;
            }
            let start = place;
            loop {
                let window = bits.peek();
                let entry = self.single.entry(window)?;
                bits.at += usize::from(entry.total);
                if entry.size == 0 && entry.run != 15 {
                    return Some(entry.run == 0 && place == start);
                }
                place += usize::from(entry.run) + 1;
                if entry.size != 0 {
                    block.0[(place - 1) % 64] = entry.number(window);
                    ahead = window.wrapping_shl(entry.total.into());
                    break;
                } else if place >= 64 {
                    return Some(false);
                }
            }
            if place >= 64 {
                return Some(place == 64);
            }
        }
    }
}
