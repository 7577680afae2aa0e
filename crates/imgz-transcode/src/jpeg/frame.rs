//! Between the frame's samples and the lines that a scan codes.

use super::Jpeg;

/// Where a scan's samples lie in the frame.
pub struct Lines {
    pub format: Jpeg,
    pub width: usize,
    /// The components of the frame.
    pub channels: usize,
    /// Those of the scan, by their place in the frame.
    pub components: Vec<usize>,
    pub precision: u32,
    /// The point transform: how many low bits of each sample are not coded.
    pub shift: u32,
}

impl Lines {
    fn row(&self, y: usize) -> std::ops::Range<usize> {
        let len = self.width * self.channels * usize::from(self.format.sample_bytes);
        y * len..(y + 1) * len
    }

    /// The bits above the precision that a sign fills.
    fn sign_bits(&self) -> u32 {
        if self.format.is_signed { 16 - self.precision } else { 0 }
    }

    /// Fills `line` with these components of row `y`, pixel by pixel.
    #[inline(always)]
    pub fn load(&self, samples: &[u8], y: usize, components: &[usize], line: &mut [u16]) {
        let (row, mask, shift) = (&samples[self.row(y)], u16::MAX >> self.sign_bits(), self.shift);
        if self.format.sample_bytes == 1 {
            self.gather(row, components, line, |&byte| (u16::from(byte) & mask) >> shift);
        } else {
            let value = |&pair: &[u8; 2]| (u16::from_le_bytes(pair) & mask) >> shift;
            self.gather(row.as_chunks().0, components, line, value);
        }
    }

    /// The inverse of [`load`](Self::load).
    #[inline(always)]
    pub fn store(&self, line: &[u16], y: usize, components: &[usize], samples: &mut [u8]) {
        let (row, sign_bits, shift) = (&mut samples[self.row(y)], self.sign_bits(), self.shift);
        let extend = |value: u16| (value << shift << sign_bits) as i16 >> sign_bits;
        if self.format.sample_bytes == 1 {
            self.scatter(line, components, row, |value| extend(value) as u8);
        } else {
            let row = row.as_chunks_mut().0;
            self.scatter(line, components, row, |value| extend(value).to_le_bytes());
        }
    }

    #[inline(always)]
    fn gather<T>(
        &self,
        row: &[T],
        components: &[usize],
        line: &mut [u16],
        value: impl Fn(&T) -> u16,
    ) {
        if components.iter().copied().eq(0..self.channels) {
            return line.iter_mut().zip(row).for_each(|(to, from)| *to = value(from));
        }
        for (n, &component) in components.iter().enumerate() {
            let pixels =
                line.chunks_exact_mut(components.len()).zip(row.chunks_exact(self.channels));
            pixels.for_each(|(to, from)| to[n] = value(&from[component]));
        }
    }

    #[inline(always)]
    fn scatter<T>(
        &self,
        line: &[u16],
        components: &[usize],
        row: &mut [T],
        sample: impl Fn(u16) -> T,
    ) {
        if components.iter().copied().eq(0..self.channels) {
            return row.iter_mut().zip(line).for_each(|(to, &from)| *to = sample(from));
        }
        for (n, &component) in components.iter().enumerate() {
            let pixels =
                row.chunks_exact_mut(self.channels).zip(line.chunks_exact(components.len()));
            pixels.for_each(|(to, from)| to[component] = sample(from[n]));
        }
    }
}
