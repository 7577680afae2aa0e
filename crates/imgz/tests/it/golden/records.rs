//! The container's framing, written from `docs/format.md` alone.

pub type Record = (u8, Vec<u8>);

pub fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

/// The records of one stream.
pub fn split(stream: &[u8]) -> Vec<Record> {
    let (mut rest, mut records) = (&stream[5..], Vec::new());
    while let [kind, after @ ..] = rest {
        let digits = 1 + after.iter().position(|&byte| byte < 0x80).unwrap();
        let len = after[..digits].iter().rfold(0, |len, byte| len << 7 | usize::from(byte & 0x7f));
        records.push((kind & 0x7f, after[digits..][..len].to_vec()));
        rest = &after[digits + len + 4..];
    }
    records
}

/// A stream of these records with right checksums. `fifth` is the version and the content.
pub fn join(fifth: u8, records: &[Record]) -> Vec<u8> {
    let mut stream = [&imgz::MAGIC[..], &[fifth]].concat();
    for (number, (kind, payload)) in records.iter().enumerate() {
        let kind = kind | u8::from(number + 1 == records.len()) << 7;
        let record = [&[kind][..], &varint(payload.len() as u64), payload].concat();
        let crc = crc32fast::hash(&[&stream[..5], &record].concat());
        stream.extend(record.into_iter().chain(crc.to_le_bytes()));
    }
    stream
}
