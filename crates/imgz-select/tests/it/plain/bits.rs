//! Bit fields, and whole bytes between them.

pub struct Bits<'a> {
    bytes: &'a [u8],
    read: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, read: 0 }
    }

    pub fn flag(&mut self) -> bool {
        self.read += 1;
        self.bytes[(self.read - 1) / 8] << ((self.read - 1) % 8) >= 128
    }

    pub fn u(&mut self, count: u32) -> u64 {
        (0..count).fold(0, |high, _| high << 1 | u64::from(self.flag()))
    }

    pub fn ue(&mut self, order: u32) -> u32 {
        let count = (order..).find(|_| self.flag()).unwrap();
        ((1 << count | self.u(count)) - (1 << order)) as u32
    }

    pub fn se(&mut self, order: u32) -> i32 {
        super::signed(self.ue(order))
    }

    /// Ends the fields, and shows the bytes after them.
    pub fn rest(&mut self) -> &'a [u8] {
        while !self.read.is_multiple_of(8) {
            assert!(!self.flag());
        }
        &self.bytes[self.read / 8..]
    }

    pub fn bytes(&mut self, len: usize) -> &'a [u8] {
        let bytes = &self.rest()[..len];
        self.read += 8 * len;
        bytes
    }

    pub fn varint(&mut self) -> usize {
        let byte = usize::from(self.bytes(1)[0]);
        if byte < 128 { byte } else { byte - 128 + 128 * self.varint() }
    }

    pub fn sized(&mut self) -> &'a [u8] {
        let len = self.varint();
        self.bytes(len)
    }
}
