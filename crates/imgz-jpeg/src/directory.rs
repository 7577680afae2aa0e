//! All of the streams but their coefficients: the bytes around the scans, and where rows are cut.

use std::ops::Range;

use imgz_bits::{ByteReader, write_varint};

use crate::error::Error;
use crate::scan::Notes;
use crate::syntax::{self, Picture, Tables};

/// The streams, one after another, with the data of their modelled scans taken out.
#[derive(Default)]
pub struct Skeleton {
    /// The length of each stream.
    pub lens: Vec<usize>,
    /// The segments that define tables for all of them.
    pub tables: Vec<u8>,
    pub bytes: Vec<u8>,
    /// What is left of each picture's body.
    pub bodies: Vec<Range<usize>>,
}

/// Rows of one picture that are coded in one go.
pub struct Slice {
    pub picture: usize,
    pub rows: Range<usize>,
    /// Whether the picture's scans end with it.
    pub is_last: bool,
    /// The notes on each of the picture's scans.
    pub notes: Vec<Notes>,
}

/// A slice of one scan, as its JPEG has it.
pub struct Piece {
    pub picture: usize,
    pub scan: usize,
    pub bytes: Vec<u8>,
}

/// A picture as the skeleton gives it, with the place of each scan's data.
pub struct Placed {
    pub picture: Picture,
    places: Vec<usize>,
}

impl Skeleton {
    pub fn pictures(&self) -> Result<Vec<Placed>, Error> {
        let tables = Tables::new(&self.tables);
        let place = |body: &Range<usize>| {
            let bytes = self.bytes.get(body.clone())?;
            let parsed = syntax::parse(bytes, &tables, &mut 0)?;
            let places = parsed.data.iter().map(|data| body.start + data.start).collect();
            Some(Placed { picture: parsed.picture.ok()?, places })
        };
        self.bodies.iter().map(|body| place(body).ok_or(Error::Damaged)).collect()
    }

    /// Gives `sink` the streams' bytes in order. The pieces come in the order of their slices.
    pub fn fill(&self, pictures: &[Placed], mut pieces: Vec<Piece>, sink: &mut dyn FnMut(&[u8])) {
        pieces.sort_by_key(|piece| (piece.picture, piece.scan));
        let mut given = 0;
        for piece in pieces {
            let place = pictures[piece.picture].places[piece.scan];
            sink(&self.bytes[given..place]);
            sink(&piece.bytes);
            given = place;
        }
        sink(&self.bytes[given..]);
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        write_varint(out, self.lens.len() as u64);
        // The last length is what the others leave of the total.
        for &len in &self.lens[..self.lens.len() - 1] {
            write_varint(out, len as u64);
        }
        write_varint(out, self.bodies.len() as u64);
        let mut end = 0;
        for body in &self.bodies {
            write_varint(out, (body.start - end) as u64);
            write_varint(out, body.len() as u64);
            end = body.end;
        }
        for bytes in [&self.tables, &self.bytes] {
            write_varint(out, bytes.len() as u64);
            out.extend_from_slice(bytes);
        }
    }

    /// Reads the skeleton of streams that have `total` bytes in all.
    pub fn read(bytes: &mut ByteReader<'_>, total: usize) -> Result<Self, Error> {
        let (mut lens, mut left) = (Vec::new(), total);
        for _ in 1..bytes.size()? {
            let len = bytes.size()?;
            left = left.checked_sub(len).ok_or(Error::Damaged)?;
            lens.push(len);
        }
        lens.push(left);
        let (mut bodies, mut end) = (Vec::new(), 0usize);
        for _ in 0..bytes.size()? {
            let start = end.saturating_add(bytes.size()?);
            end = start.saturating_add(bytes.size()?);
            bodies.push(start..end);
        }
        let tables = bytes.sized_bytes()?.to_vec();
        Ok(Self { lens, tables, bytes: bytes.sized_bytes()?.to_vec(), bodies })
    }
}

/// Appends the slices of one part.
pub fn write_slices(slices: &[Slice], out: &mut Vec<u8>) {
    write_varint(out, slices.len() as u64);
    for slice in slices {
        write_varint(out, (slice.rows.len() as u64) << 1 | u64::from(slice.is_last));
        slice.notes.iter().for_each(|notes| notes.write(slice.rows.start == 0, out));
    }
}

/// Reads the slices of each part, which must take all pictures in order.
pub fn read_slices(
    mut bytes: ByteReader<'_>,
    pictures: &[Placed],
) -> Result<Vec<Vec<Slice>>, Error> {
    let (mut parts, mut picture, mut row) = (Vec::new(), 0, 0);
    while picture < pictures.len() {
        let mut slices = Vec::new();
        for _ in 0..bytes.size()? {
            let Picture { rows, scans, .. } = &pictures.get(picture).ok_or(Error::Damaged)?.picture;
            let head = bytes.size()?;
            let (count, is_last) = (head >> 1, head & 1 == 1);
            if count == 0 || count > rows - row {
                return Err(Error::Damaged);
            }
            let notes = scans.iter().map(|_| Notes::read(row == 0, &mut bytes));
            let notes = notes.collect::<Result<_, _>>()?;
            slices.push(Slice { picture, rows: row..row + count, is_last, notes });
            (picture, row) = if is_last { (picture + 1, 0) } else { (picture, row + count) };
        }
        if slices.is_empty() {
            return Err(Error::Damaged);
        }
        parts.push(slices);
    }
    bytes.rest().is_empty().then_some(parts).ok_or(Error::Damaged)
}
