//! The general coder: the payloads of `Bytes` records.

use imgz_bits::{ByteReader, write_varint};
use imgz_engine::probe::{zstd_frame, zstd_if_smaller, zstd_level};
use imgz_engine::{DecodeSettings, Error, Result, zeroed};
use zstd::stream::raw::{CParameter, Decoder, Encoder, InBuffer, Operation, OutBuffer};

/// The bytes themselves.
const STORED: u8 = 0;
/// Their length, and the start of a zstd frame that gives them.
const FRAME: u8 = 1;
/// Their length, and more of the frame that the record before left open.
const CONTINUED: u8 = 2;

/// The payload for `bytes`, given zstd's coding of them if there is one.
fn payload(bytes: &[u8], method: u8, coded: Option<&[u8]>) -> Vec<u8> {
    let mut payload = vec![method];
    write_varint(&mut payload, bytes.len() as u64);
    match coded {
        Some(coded) if payload.len() + coded.len() <= bytes.len() => [&payload, coded].concat(),
        _ => [&[STORED], bytes].concat(),
    }
}

/// A payload that stands alone.
pub(crate) fn pack(bytes: &[u8], level: u8) -> Result<Vec<u8>> {
    Ok(payload(bytes, FRAME, Some(&zstd_frame(bytes, zstd_level(level))?)))
}

/// As [`pack_best`], if that takes at most `rival` bytes.
pub(crate) fn pack_if_smaller(bytes: &[u8], rival: usize, level: u8) -> Result<Option<Vec<u8>>> {
    let frame = zstd_if_smaller(bytes, rival.min(bytes.len()), level)?;
    let worth_making = frame.is_some() || bytes.len() < rival;
    Ok(worth_making
        .then(|| payload(bytes, FRAME, frame.as_deref()))
        .filter(|payload| payload.len() <= rival))
}

/// The best payload that stands alone.
pub(crate) fn pack_best(bytes: &[u8], level: u8) -> Result<Vec<u8>> {
    Ok(payload(bytes, FRAME, zstd_if_smaller(bytes, bytes.len(), level)?.as_deref()))
}

/// Codes a long file as one frame across records, so that no match is lost at their borders.
pub(crate) struct Packer {
    encoder: Encoder<'static>,
    is_open: bool,
    coded: Vec<u8>,
}

impl Packer {
    pub fn new(level: u8) -> Result<Self> {
        let mut encoder = Encoder::new(zstd_level(level))?;
        encoder.set_parameter(CParameter::WindowLog(23))?;
        Ok(Self { encoder, is_open: false, coded: Vec::new() })
    }

    pub fn pack(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        self.coded.clear();
        self.coded.reserve(zstd::zstd_safe::compress_bound(bytes.len()) + 1024);
        let (mut input, mut output) = (InBuffer::around(bytes), OutBuffer::around(&mut self.coded));
        while input.pos() < bytes.len() && output.pos() < output.capacity() {
            self.encoder.run(&mut input, &mut output)?;
        }
        let is_whole = self.encoder.flush(&mut output)? == 0 && input.pos() == bytes.len();
        let payload = payload(
            bytes,
            if self.is_open { CONTINUED } else { FRAME },
            is_whole.then_some(&self.coded),
        );
        self.is_open = payload[0] != STORED;
        if !self.is_open {
            self.encoder.reinit()?;
        }
        Ok(payload)
    }
}

/// Decodes the `Bytes` records of one stream in order.
#[derive(Default)]
pub(crate) struct Unpacker(Option<Decoder<'static>>);

impl Unpacker {
    /// `held` is the memory already taken.
    pub fn unpack(
        &mut self,
        mut payload: Vec<u8>,
        settings: &DecodeSettings,
        held: usize,
    ) -> Result<Vec<u8>> {
        let mut bytes = ByteReader::new(&payload);
        let decoder = match (bytes.byte()?, &mut self.0) {
            (STORED, decoder) => {
                *decoder = None;
                payload.remove(0);
                return settings.check_memory(held.saturating_add(payload.len())).map(|_| payload);
            }
            (FRAME, decoder) => decoder.insert(Decoder::new()?),
            (CONTINUED, Some(decoder)) => decoder,
            (CONTINUED, None) => return Err(Error::corrupt("a record continues nothing")),
            (method, _) => return Err(Error::unsupported("general coder", method)),
        };
        let len = bytes.size()?;
        settings.check_memory(held.saturating_add(len))?;
        // One byte to spare shows a frame that gives too much.
        let mut plain = zeroed(len.saturating_add(1))?;
        let (mut input, mut output) =
            (InBuffer::around(bytes.rest()), OutBuffer::around(&mut plain[..]));
        loop {
            let before = (input.pos(), output.pos());
            decoder
                .run(&mut input, &mut output)
                .map_err(|error| Error::corrupt(format_args!("zstd says: {error}")))?;
            if before == (input.pos(), output.pos())
                || (input.pos(), output.pos()) == (bytes.rest().len(), len)
            {
                break;
            }
        }
        if (input.pos(), output.pos()) != (bytes.rest().len(), len) {
            return Err(Error::corrupt("a zstd frame has the wrong length"));
        }
        plain.pop();
        Ok(plain)
    }
}
