//! What a pixel might be: what followed the same neighbourhoods before.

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
