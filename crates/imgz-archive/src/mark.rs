//! How far the steps have come. Every group but the first starts with this as a record, so that it
//! can be run without those before it.

use imgz_bits::ByteReader;
use imgz_engine::{Error, Result};
use imgz_layout::DEPTHS;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Mark {
    /// The raster that spans have reached, and the rows that they have taken of it.
    pub raster: usize,
    pub row: usize,
    /// The bytes that steps have given at each depth.
    pub given: [u64; DEPTHS],
    /// The bytes of each depth that segments have taken. They take none of the file itself.
    pub taken: [u64; DEPTHS],
}

impl Mark {
    #[cfg(feature = "compress")]
    pub fn payload(&self) -> Vec<u8> {
        let mut numbers = vec![self.raster as u64, self.row as u64, self.given[0]];
        let deepest = self.given.iter().rposition(|&given| given > 0).unwrap_or(0);
        numbers.extend((1..=deepest).flat_map(|depth| [self.given[depth], self.taken[depth]]));
        let mut payload = Vec::new();
        numbers.into_iter().for_each(|number| imgz_bits::write_varint(&mut payload, number));
        payload
    }

    pub fn read(payload: &[u8]) -> Result<Self> {
        let mut bytes = ByteReader::new(payload);
        let mut mark = Self { raster: bytes.size()?, row: bytes.size()?, ..Self::default() };
        mark.given[0] = bytes.varint()?;
        for depth in 1..DEPTHS {
            if !bytes.rest().is_empty() {
                (mark.given[depth], mark.taken[depth]) = (bytes.varint()?, bytes.varint()?);
            }
        }
        if bytes.rest().is_empty() { Ok(mark) } else { Err(Error::corrupt("a mark is too long")) }
    }

    /// Whether the steps could have come here from `earlier`.
    pub fn follows(&self, earlier: &Self) -> bool {
        self.given.iter().zip(&earlier.given).all(|(now, then)| now >= then)
    }
}
