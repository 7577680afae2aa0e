//! The format's numbers and byte strings.

/// The bytes that are still to be read.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).expect("the data ends too early")
    }

    pub fn rest(&mut self) -> &'a [u8] {
        self.take(self.0.len())
    }

    pub fn byte(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub fn little_endian(&mut self, len: usize) -> u64 {
        big_endian(self.take(len).iter().rev())
    }

    pub fn varint(&mut self) -> usize {
        match self.byte() {
            byte @ ..0x80 => byte.into(),
            byte => usize::from(byte & 0x7f) | self.varint() << 7,
        }
    }

    pub fn varints<const N: usize>(&mut self) -> [usize; N] {
        [(); N].map(|()| self.varint())
    }

    pub fn sized(&mut self) -> &'a [u8] {
        let len = self.varint();
        self.take(len)
    }
}

pub fn big_endian<'a>(bytes: impl IntoIterator<Item = &'a u8>) -> u64 {
    bytes.into_iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
