//! A binary header's numbers as JSON.

use imgz_layout::{Scan, Source};
use imgz_meaning::{Value, number_at};
use imgz_raster::{ByteOrder, SampleType};

/// `count` numbers: one by itself, and any other count as a list.
pub fn numbers(
    source: &mut Source<'_>,
    offset: u64,
    count: u64,
    sample_type: SampleType,
    order: ByteOrder,
) -> Scan<Value> {
    let size = sample_type.size() as u64;
    let mut values = Vec::new();
    for index in 0..count {
        let word = source.number(offset + index * size, size, order)?;
        let unused = 64 - 8 * size;
        values.push(match sample_type {
            _ if sample_type.is_float() => number_at(&word.to_le_bytes(), 0, sample_type).into(),
            _ if sample_type.is_signed() => ((word << unused) as i64 >> unused).into(),
            _ => word.into(),
        });
    }
    Ok(if count == 1 { values.remove(0) } else { Value::Array(values) })
}
