//! The `Spares` record. Without its header no tile of a raster can be read, so a stream has each
//! header a second time, near its end.

use std::io::{Read, Seek};

use imgz_bits::ByteReader;
use imgz_container::{Kind, Map};

use crate::{Finished, Header};

/// The record for a stream with these rasters, unless it has only one tile and so nothing to save.
pub fn spares_record(headers: &[Header]) -> Option<Finished> {
    let mut payload = Vec::new();
    for header in headers {
        payload.push(if header.tiles() == 1 { Kind::Solo } else { Kind::Raster } as u8);
        header.write(&mut payload);
    }
    let is_wanted = headers.len() > 1 || headers.iter().any(|header| header.tiles() > 1);
    is_wanted.then_some(Finished::new(Kind::Spares, payload))
}

/// The header of each raster, or none if the stream has no intact copies that fit in `memory`.
pub(crate) fn read_spares(
    input: &mut (impl Read + Seek + ?Sized),
    map: &Map,
    memory: usize,
) -> Vec<Header> {
    let mut read = || {
        let entry = map.entries().iter().rfind(|entry| entry.kind() == Some(Kind::Spares))?;
        let record = map.record(input, *entry, memory / size_of::<Header>());
        let payload = record.ok()?.into_payload().ok()?;
        let (mut bytes, mut headers) = (ByteReader::new(&payload), Vec::new());
        while let Ok(kind) = bytes.byte() {
            headers.push(Header::read(&mut bytes, kind == Kind::Solo as u8).ok()?);
        }
        Some(headers)
    };
    read().unwrap_or_default()
}
