//! Classic NetCDF: CDF-1, CDF-2 and CDF-5. A variable's last two axes are a frame.

use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_raster::ByteOrder::Big;
use imgz_raster::SampleType::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};

use crate::{Finds, Found, collect, product, shape};

/// Types by their numbers, from 1. The second is text.
const TYPES: [SampleType; 11] = [I8, U8, I16, I32, F32, F64, U8, U16, U32, I64, U64];
const TEXT: u64 = 2;
/// The most entries in a list, and axes of a variable.
const MAX_ENTRIES: u64 = 1 << 16;
const MAX_AXES: u64 = 32;
/// Smaller arrays, such as the bounds of coordinates, are not worth a raster.
const LEAST_SAMPLES: u64 = 256;

/// Whether the file starts like classic NetCDF.
pub fn matches(head: &[u8]) -> bool {
    matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// Reads the header from start to end.
struct Header<'s, 'a> {
    source: &'s mut Source<'a>,
    offset: u64,
    /// The sizes of a count and of an offset.
    count_len: u64,
    offset_len: u64,
}

struct Variable {
    /// Without the axis of records.
    axes: Vec<u64>,
    has_records: bool,
    type_id: u64,
    start: u64,
}

fn sample_type(id: u64) -> Scan<SampleType> {
    TYPES.get((id as usize).wrapping_sub(1)).copied().ok_or(Reason::Damaged)
}

impl Header<'_, '_> {
    fn number(&mut self, len: u64) -> Scan<u64> {
        let number = self.source.number(self.offset, len, Big)?;
        self.offset += len;
        Ok(number)
    }

    fn count(&mut self) -> Scan<u64> {
        self.number(self.count_len)
    }

    /// Moves past a count and that many values, which are padded to four bytes.
    fn skip_values(&mut self, size: usize) -> Scan<()> {
        let len = self.count()?.saturating_mul(size as u64).checked_next_multiple_of(4);
        self.offset = self.offset.saturating_add(len.ok_or(Reason::Damaged)?);
        Ok(())
    }

    /// Reads a list of named entries.
    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Scan<T>) -> Scan<Vec<T>> {
        let (_tag, count) = (self.number(4)?, self.count()?);
        if count > MAX_ENTRIES {
            return Err(Reason::OverLimit);
        }
        (0..count).map(|_| self.skip_values(1).and_then(|()| entry(self))).collect()
    }

    fn skip_attributes(&mut self) -> Scan<()> {
        let attribute = |header: &mut Self| {
            let size = sample_type(header.number(4)?)?.size();
            header.skip_values(size)
        };
        self.list(attribute).map(drop)
    }

    fn variable(&mut self, dimensions: &[u64]) -> Scan<Variable> {
        let (count, mut axes) = (self.count()?, Vec::new());
        if count > MAX_AXES {
            return Err(Reason::OverLimit);
        }
        for _ in 0..count {
            axes.push(*dimensions.get(self.count()? as usize).ok_or(Reason::Damaged)?);
        }
        self.skip_attributes()?;
        let (type_id, _stated_size, start) =
            (self.number(4)?, self.count()?, self.number(self.offset_len)?);
        let has_records = axes.first() == Some(&0);
        Ok(Variable { axes: axes.split_off(has_records.into()), has_records, type_id, start })
    }
}

impl Variable {
    /// The bytes of one record of it, or of all of it.
    fn len(&self) -> Scan<u64> {
        Ok(product(&self.axes).saturating_mul(sample_type(self.type_id)?.size() as u64))
    }

    /// Proposes the array at `start`, if it is like an image. Says whether it is.
    fn propose(&self, start: u64, file_len: u64, finds: &mut Finds) -> Scan<bool> {
        let [ref frames @ .., height, width] = self.axes[..] else { return Ok(false) };
        if self.type_id == TEXT || width < 4 || product(&self.axes) < LEAST_SAMPLES {
            return Ok(false);
        }
        let shape = shape([width, height, 1, product(frames)], sample_type(self.type_id)?);
        finds.push(
            shape.and_then(|shape| Image::packed(shape, start..file_len, Packing::Whole(Big))),
        )?;
        Ok(true)
    }
}

/// Finds the variables.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, finds| {
        let (version, file_len) = (source.number(3, 1, Big)?, source.size());
        let (count_len, offset_len) =
            (if version == 5 { 8 } else { 4 }, if version == 1 { 4 } else { 8 });
        let mut header = Header { source, offset: 4, count_len, offset_len };
        let (records, dimensions) = (header.count()?, header.list(Header::count)?);
        header.skip_attributes()?;
        let variables = header.list(|header| header.variable(&dimensions))?;
        let lens = variables.iter().filter(|variable| variable.has_records).map(Variable::len);
        let record_len = match lens.collect::<Scan<Vec<_>>>()?[..] {
            // The records of a single variable are not padded.
            [len] => len,
            ref lens => {
                lens.iter().fold(0u64, |sum, len| sum.saturating_add(len.saturating_add(3) & !3))
            }
        };
        for variable in &variables {
            // A file that is still being written gives its number of records as all ones.
            for record in 0..if variable.has_records { records } else { 1 } {
                let start = variable.start.saturating_add(record.saturating_mul(record_len));
                if start >= file_len || !variable.propose(start, file_len, finds)? {
                    break;
                }
            }
        }
        Ok(())
    })
}
