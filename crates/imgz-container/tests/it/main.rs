//! Streams of records, from outside.

use std::io::Cursor;

use imgz_container::*;

fn stream(records: usize) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), Content::File);
    for n in 0..records {
        writer.write(Kind::Tile, vec![n as u8; n * 20]).unwrap();
    }
    let (bytes, len) = writer.finish().unwrap();
    assert_eq!(len, bytes.len() as u64);
    assert_eq!(len, stream_len((0..records).map(|n| n * 20)));
    bytes
}

fn read_all(mut input: &[u8]) -> Result<Vec<Vec<u8>>, ContainerError> {
    let mut reader = Reader::open(&mut input)?.ok_or(ContainerError::Truncated)?;
    let mut payloads = Vec::new();
    while let Some(record) = reader.read(&mut input, 1000)? {
        payloads.push(record.into_payload()?);
    }
    Ok(payloads)
}

#[test]
fn the_stored_form_is_fixed() {
    // The checksum is zlib's crc32 of the seven bytes before it.
    assert_eq!(stream(1), b"\x89imz\x12\x82\x00\x1e\x50\x2e\xdc");
}

#[test]
fn every_truncation_and_bit_flip_is_reported() {
    let mut bytes = stream(9);
    assert_eq!(read_all(&bytes).unwrap()[3], [3; 60]);
    for at in 0..bytes.len() {
        assert!(matches!(read_all(&bytes[..at]), Err(ContainerError::Truncated)));
        for bit in 0..8 {
            bytes[at] ^= 1 << bit;
            assert!(read_all(&bytes).is_err(), "bit {bit} of byte {at}");
            bytes[at] ^= 1 << bit;
        }
    }
}

#[test]
fn the_index_agrees_with_a_walk() {
    let bytes = stream(12);
    let indexed = Map::read(&mut Cursor::new(&bytes), 0).unwrap();
    let twice = bytes.repeat(2);
    for start in [0, bytes.len() as u64] {
        assert_eq!(
            Map::read(&mut Cursor::new(&twice), start).unwrap().entries(),
            indexed.entries()
        );
    }
    assert!(!Map::read(&mut Cursor::new(&bytes[..200]), 0).unwrap().is_complete());
}

#[test]
fn the_index_leads_past_a_damaged_length() {
    let mut bytes = stream(12);
    let third = Map::read(&mut Cursor::new(&bytes), 0).unwrap().entries()[2];
    bytes[third.range().start as usize + 1] ^= 0x10;
    let mut input = Cursor::new(&bytes);
    let map = Map::read(&mut input, 0).unwrap();
    assert!(map.record(&mut input, third, 1000).unwrap().into_payload().is_err());
    let fourth = map.record(&mut input, map.entries()[3], 1000).unwrap();
    assert_eq!(fourth.into_payload().unwrap(), [3; 60]);
}

#[test]
fn an_unknown_kind_is_skipped_only_if_it_says_so() {
    let with_kind = |kind: u8| {
        let mut bytes = b"\x89imz\x12".to_vec();
        bytes.extend([kind, 0]);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        read_all(&bytes)
    };
    assert!(with_kind(0xff).unwrap().is_empty());
    assert!(matches!(with_kind(0xbf), Err(ContainerError::Unsupported(_, 0x3f))));
}
