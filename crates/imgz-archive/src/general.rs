//! The general coder: the payloads of `Bytes` records.

use imgz_bits::ByteReader;
use imgz_engine::zstd::Frame;
use imgz_engine::{DecodeSettings, Error, Result};

/// The bytes themselves.
const STORED: u8 = 0;
/// Their length, and the start of a zstd frame that gives them.
const FRAME: u8 = 1;
/// Their length, and more of the frame that the record before left open. Only the first release
/// writes this.
pub(crate) const CONTINUED: u8 = 2;

/// The payload for `bytes`, given zstd's frame of them if there is one.
#[cfg(feature = "compress")]
pub(crate) fn payload(bytes: &[u8], frame: Option<&[u8]>) -> Result<Vec<u8>> {
    let mut payload = vec![FRAME];
    imgz_bits::write_varint(&mut payload, bytes.len() as u64);
    let frame = frame.filter(|frame| payload.len() + frame.len() <= bytes.len());
    if frame.is_none() {
        payload = vec![STORED];
    }
    let body = frame.unwrap_or(bytes);
    imgz_jobs::reserve(&mut payload, body.len())?;
    payload.extend_from_slice(body);
    Ok(payload)
}

/// The payload for `bytes` at one of our levels.
#[cfg(feature = "compress")]
pub(crate) fn pack(bytes: &[u8], level: u8) -> Result<Vec<u8>> {
    use imgz_engine::zstd;

    payload(bytes, Some(&zstd::compress(bytes, zstd::level(level))?))
}

/// Decodes the `Bytes` records of one stream in order.
#[derive(Default)]
pub(crate) struct Unpacker(Option<Frame>);

impl Unpacker {
    /// `held` is the memory already taken. Of an open frame, some bytes may come only with the next
    /// record, or from [`finish`](Self::finish).
    pub fn unpack(
        &mut self,
        mut payload: Vec<u8>,
        settings: &DecodeSettings,
        held: usize,
    ) -> Result<Vec<u8>> {
        let mut bytes = ByteReader::new(&payload);
        let frame = match (bytes.byte()?, &mut self.0) {
            (STORED, frame) => {
                *frame = None;
                payload.remove(0);
                return settings.check_memory(held.saturating_add(payload.len())).map(|_| payload);
            }
            (FRAME, frame) => frame.insert(Frame::new()?),
            (CONTINUED, Some(frame)) => frame,
            (CONTINUED, None) => return Err(Error::corrupt("a record continues nothing")),
            (method, _) => return Err(Error::unsupported("general coder", method)),
        };
        let len = bytes.size()?;
        settings.check_memory(held.saturating_add(len))?;
        frame.decode(bytes.rest(), len)
    }

    /// Ends the last frame, and gives the bytes that it held back.
    pub fn finish(&mut self) -> Result<Vec<u8>> {
        self.0.take().map_or(Ok(Vec::new()), Frame::finish)
    }
}
