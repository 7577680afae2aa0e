/// A table from opaque pixels to the order in which they were first added.
#[derive(Debug, Clone)]
pub(crate) struct ColourMap {
    /// A pixel and its number. Pixel 0 marks a free slot, and at most a quarter are taken.
    slots: Vec<(u32, u32)>,
    colours: Vec<u32>,
}

impl Default for ColourMap {
    fn default() -> Self {
        Self { slots: vec![(0, 0); 1024], colours: Vec::new() }
    }
}

impl FromIterator<u32> for ColourMap {
    fn from_iter<I: IntoIterator<Item = u32>>(pixels: I) -> Self {
        let mut map = Self::default();
        for pixel in pixels {
            map.add(pixel);
        }
        map
    }
}

impl ColourMap {
    pub fn colours(&self) -> &[u32] {
        &self.colours
    }

    pub fn len(&self) -> usize {
        self.colours.len()
    }

    #[inline]
    pub fn get(&self, pixel: u32) -> Option<usize> {
        let (found, number) = self.slots[self.slot(pixel)];
        (found != 0).then_some(number as usize)
    }

    #[inline]
    pub fn add(&mut self, pixel: u32) -> usize {
        self.get(pixel).unwrap_or_else(|| self.insert(pixel))
    }

    fn insert(&mut self, pixel: u32) -> usize {
        self.colours.push(pixel);
        let mut placed = self.len() - 1;
        if self.len() * 4 > self.slots.len() {
            (self.slots, placed) = (vec![(0, 0); self.slots.len() * 4], 0);
        }
        for number in placed..self.len() {
            let slot = self.slot(self.colours[number]);
            self.slots[slot] = (self.colours[number], number as u32);
        }
        self.len() - 1
    }

    #[inline]
    fn slot(&self, pixel: u32) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (u64::from(pixel).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize & mask;
        while self.slots[slot].0 != pixel && self.slots[slot].0 != 0 {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
