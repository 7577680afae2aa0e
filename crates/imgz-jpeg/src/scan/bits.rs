//! Bits from the highest of each byte, without a branch for each code.

/// The bits of plain bytes, which must be followed by padding.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    pub bytes: &'a [u8],
    /// How many bits have been read.
    pub at: usize,
}

impl Bits<'_> {
    /// The next bits, from the highest. At least 57 of them count.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let bytes = self.bytes[self.at >> 3..(self.at >> 3) + 8].try_into();
        u64::from_be_bytes(bytes.expect("the range holds eight bytes")) << (self.at & 7)
    }

    /// Reads up to 57 bits.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u64 {
        let bits = self.peek() >> 1 >> (63 - count);
        self.at += count as usize;
        bits
    }

    /// Reads up to 63 bits.
    #[inline(always)]
    pub fn take_many(&mut self, count: u32) -> u64 {
        if count <= 57 { self.take(count) } else { self.take(count - 32) << 32 | self.take(32) }
    }
}

/// The plain bytes that wait to be stuffed. A power of two, so that a mask stands for a check.
const STAGE_BYTES: usize = 8192;
/// More than any block takes: 64 codes of 32 bits.
const BLOCK_BYTES: usize = 512;

/// Where bits go: first to a small stage, and from there to the output with a zero after each 255.
pub struct Sink {
    stage: Box<[u8; STAGE_BYTES + 8]>,
    state: State,
    pub out: Vec<u8>,
}

#[derive(Clone, Copy)]
struct State {
    /// The bits of the unfinished byte are the lowest `count`.
    bits: u64,
    count: u32,
    staged: usize,
}

impl Sink {
    /// Starts within a byte that has `count` of these `bits`.
    pub fn new(bits: u8, count: u8) -> Self {
        let state = State { bits: bits.into(), count: count.into(), staged: 0 };
        Self { stage: Box::new([0; STAGE_BYTES + 8]), state, out: Vec::new() }
    }

    /// A way to write one block.
    #[inline(always)]
    pub fn pen(&mut self) -> Pen<'_> {
        self.pen_for(BLOCK_BYTES)
    }

    /// A way to write fewer than `len` bytes, which must fit the stage.
    #[inline(always)]
    pub fn pen_for(&mut self, len: usize) -> Pen<'_> {
        if self.state.staged > STAGE_BYTES - len {
            self.flush();
        }
        Pen { stage: &mut self.stage, state: self.state, home: &mut self.state }
    }

    /// How many bits the unfinished byte lacks, if there is one.
    pub fn missing(&self) -> u32 {
        self.state.count.wrapping_neg() & 7
    }

    /// Moves the whole bytes to the output.
    #[inline(never)]
    pub fn flush(&mut self) {
        let (staged, mut copied) = (&self.stage[..self.state.staged], 0);
        for at in memchr::memchr_iter(0xff, staged) {
            self.out.extend_from_slice(&staged[copied..=at]);
            self.out.push(0);
            copied = at + 1;
        }
        self.out.extend_from_slice(&staged[copied..]);
        self.state.staged = 0;
    }
}

/// A [`Sink`] at work, with its state in registers.
pub struct Pen<'a> {
    stage: &'a mut [u8; STAGE_BYTES + 8],
    state: State,
    home: &'a mut State,
}

impl Pen<'_> {
    /// Writes up to 56 bits. No higher bit may be set.
    #[inline(always)]
    pub fn put(&mut self, bits: u64, count: u32) {
        let state = &mut self.state;
        state.bits = state.bits << count | bits;
        state.count += count;
        // With nothing to write the shift wraps, and the bytes stored do not count.
        let bytes = state.bits.wrapping_shl(state.count.wrapping_neg()).to_be_bytes();
        self.stage[state.staged % STAGE_BYTES..][..8].copy_from_slice(&bytes);
        state.staged += state.count as usize >> 3;
        state.count &= 7;
    }

    /// Writes up to 63 bits.
    #[inline(always)]
    pub fn put_many(&mut self, mut bits: u64, mut count: u32) {
        if count > 56 {
            self.put(bits >> 32, count - 32);
            (bits, count) = (bits & 0xffff_ffff, 32);
        }
        self.put(bits, count);
    }
}

impl Drop for Pen<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.home = self.state;
    }
}
