//! Where each neighbourhood was last seen. Slots are small, because cache misses take most of the time.

/// What last followed a neighbourhood.
#[derive(Debug, Clone, Copy)]
pub struct Found {
    slot: usize,
    check: u32,
    pub place: usize,
    pub pixel: u32,
    /// How often running `pixel` has followed, up to 7, and 8 more if another ever has. Zero means
    /// that the neighbourhood is new.
    pub trust: usize,
}

#[derive(Debug)]
pub struct Places {
    /// A place, and some bits of the hash above the trust.
    slots: Vec<[u32; 2]>,
    bits: u32,
}

impl Places {
    pub fn new(pixels: usize) -> Self {
        let bits = pixels.ilog2().clamp(10, 16);
        Self { slots: vec![[0; 2]; 1 << bits], bits }
    }

    #[inline(always)]
    pub fn find(&self, hash: u64, pixels: &[u32]) -> Found {
        let (slot, check) = ((hash >> (64 - self.bits)) as usize, (hash >> 16) as u32 & !15);
        let [place, tag] = self.slots[slot];
        // Without a branch, so that the cache misses of several look-ups overlap.
        let is_same = u32::from(tag & !15 == check).wrapping_neg();
        let (place, trust) = ((place & is_same) as usize, (tag & is_same & 15) as usize);
        Found { slot, check, place, pixel: pixels[place], trust }
    }

    /// Learns that `pixel`, at `place`, followed.
    #[inline(always)]
    pub fn learn(&mut self, found: Found, pixel: u32, place: usize) {
        let trust = match found.trust as u32 {
            0 => 1,
            trust if pixel == found.pixel => trust + u32::from(trust & 7 < 7),
            _ => 9,
        };
        self.slots[found.slot] = [place as u32, found.check | trust];
    }
}
