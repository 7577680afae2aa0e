//! What a pixel might be: what followed the same neighbourhoods before.

/// Neighbourhoods of 1, 2, 4, 6, 12 and 24 pixels.
pub const ORDERS: usize = 6;

/// What last followed one neighbourhood.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(16))]
pub struct Memory {
    /// The neighbourhood's hash, to tell it from others that share the slot.
    check: u16,
    /// How often running `latest` has followed, up to 7. Zero means never.
    pub streak: u8,
    /// Whether anything else has followed.
    pub is_varied: bool,
    pub latest: u32,
    /// What followed before `latest` did.
    pub earlier: u32,
    /// Where `latest` was.
    pub place: u32,
}

impl Memory {
    #[inline(always)]
    pub fn learn(&mut self, pixel: u32, place: usize) {
        if self.streak == 0 {
            (self.latest, self.earlier, self.streak) = (pixel, pixel, 1);
        } else if pixel == self.latest {
            self.streak = (self.streak + 1).min(7);
        } else {
            (self.earlier, self.latest, self.streak, self.is_varied) =
                (self.latest, pixel, 1, true);
        }
        self.place = place as u32;
    }

    /// How far it can be trusted, below 16.
    #[inline(always)]
    pub fn trust(&self) -> usize {
        usize::from(self.streak) | usize::from(self.is_varied) << 3
    }
}

#[derive(Debug)]
pub struct Memories {
    pub slots: Vec<Memory>,
    bits: u32,
}

impl Memories {
    pub fn new(bits: u32) -> Self {
        Self { slots: vec![Memory::default(); 1 << bits], bits }
    }

    /// The slot for a hash, cleared if another neighbourhood had it.
    #[inline(always)]
    pub fn find(&mut self, hash: u64) -> usize {
        let (slot, check) = ((hash >> (64 - self.bits)) as usize, (hash >> 24) as u16);
        // Without a branch, so that the cache misses of several look-ups overlap.
        let memory = &mut self.slots[slot];
        let is_same = std::mem::replace(&mut memory.check, check) == check;
        (memory.streak, memory.is_varied) =
            (memory.streak * u8::from(is_same), memory.is_varied & is_same);
        slot
    }
}

/// The hash of each neighbourhood of the pixel at `at`, from the smallest.
#[inline(always)]
pub fn hashes(pixels: &[u32], at: usize, stride: usize) -> [u64; ORDERS] {
    let row = |up: usize| -> &[u32; 7] {
        pixels[at - up * stride - 3..].first_chunk().expect("there are margins")
    };
    let (own, one, two, three) = (row(0), row(1), row(2), row(3));
    let fold = |hash: u64, a: u32, b: u32| {
        (hash.rotate_left(29) ^ (u64::from(a) << 32 | u64::from(b)))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let first = fold(1, own[2], 0);
    let second = fold(2, own[2], one[3]);
    let fourth = fold(second ^ 4, one[2], one[4]);
    let sixth = fold(fourth ^ 6, own[1], two[3]);
    let ring = fold(fold(fold(12, one[1], one[5]), two[2], two[4]), two[1], two[5]);
    let twelfth = fold(sixth, (ring >> 32) as u32, ring as u32);
    let sides = fold(fold(fold(24, own[0], one[0]), one[6], two[0]), two[6], three[0]);
    let top = fold(fold(fold(25, three[1], three[2]), three[3], three[4]), three[5], three[6]);
    [first, second, fourth, sixth, twelfth, fold(twelfth, (sides >> 32) as u32, (top >> 32) as u32)]
}
