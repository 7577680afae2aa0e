//! FITS: the primary array and every image extension, compressed or not. Axes beyond the second
//! become frames.

mod meaning;
mod tiled;

use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, collect, product, shape};
pub use meaning::describe;

const CARD: u64 = 80;
const BLOCK: u64 = 2880;

/// Whether the file starts like FITS.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"SIMPLE  =")
}

#[derive(Default)]
struct Header {
    bitpix: i64,
    naxis: Option<u64>,
    axes: Vec<u64>,
    parameters: u64,
    groups: Option<u64>,
    has_random_groups: bool,
    is_table: bool,
    is_compressed: bool,
    keywords: tiled::Keywords,
}

impl Header {
    /// Reads cards up to `END`, and leaves `offset` at the data.
    fn read(source: &mut Source<'_>, offset: &mut u64) -> Scan<Self> {
        let (mut header, is_primary) = (Self::default(), *offset == 0);
        loop {
            let (key, value) = source.bytes(*offset, CARD)?.split_at(8);
            *offset += CARD;
            let value =
                value[2..].split(|&byte| byte == b'/').next().unwrap_or_default().trim_ascii();
            let number = || {
                str::from_utf8(value)
                    .ok()
                    .and_then(|text| text.parse::<i64>().ok())
                    .ok_or(Reason::Damaged)
            };
            let count = || number()?.try_into().map_err(|_| Reason::Damaged);
            match key.trim_ascii_end() {
                b"END" => break,
                b"XTENSION" => {
                    header.is_table =
                        !value.starts_with(b"'IMAGE") && !value.starts_with(b"'IUEIMAGE")
                }
                b"GROUPS" => header.has_random_groups = is_primary && value == b"T",
                b"ZIMAGE" => header.is_compressed = value == b"T",
                // Programs leave stale copies of these further down. The mandatory ones come first.
                b"NAXIS" if header.naxis.is_none() => header.naxis = Some(count()?),
                b"BITPIX" if header.bitpix == 0 => header.bitpix = number()?,
                b"PCOUNT" => header.parameters = count()?,
                b"GCOUNT" => header.groups = Some(count()?),
                key if key.starts_with(b"NAXIS")
                    && header.naxis > Some(header.axes.len() as u64)
                    && key[5..] == *(header.axes.len() + 1).to_string().as_bytes() =>
                {
                    header.axes.push(count()?)
                }
                key if header.is_table => header.keywords.add(key, value),
                _ => {}
            }
        }
        if is_primary && !header.has_random_groups {
            (header.parameters, header.groups) = (0, None);
        }
        *offset = offset.next_multiple_of(BLOCK);
        Ok(header)
    }

    fn data_len(&self) -> u64 {
        let values = match &self.axes[..] {
            [] => 0,
            // Random groups mark themselves by a first axis of 0.
            [0, rest @ ..] if self.has_random_groups => product(rest),
            axes => product(axes),
        };
        product(&[
            self.bitpix.unsigned_abs() / 8,
            self.groups.unwrap_or(1),
            values.saturating_add(self.parameters),
        ])
    }

    /// Where the next header starts, if this one's data starts at `offset`.
    fn end(&self, offset: u64) -> u64 {
        offset.saturating_add(self.data_len().div_ceil(BLOCK).saturating_mul(BLOCK))
    }

    fn image(&self, room: std::ops::Range<u64>) -> Scan<Image> {
        let sample_type = sample_type(self.bitpix)?;
        let (width, height) =
            (self.axes.first().ok_or(Reason::NoImage)?, self.axes.get(1).unwrap_or(&1));
        let rest = self.axes.get(2..).unwrap_or_default();
        Image::packed(
            shape([*width, *height, 1, product(rest)], sample_type)?,
            room,
            Packing::Whole(ByteOrder::Big),
        )
    }
}

fn sample_type(bitpix: i64) -> Scan<SampleType> {
    Ok(match bitpix {
        8 => SampleType::U8,
        16 => SampleType::I16,
        32 => SampleType::I32,
        64 => SampleType::I64,
        -32 => SampleType::F32,
        -64 => SampleType::F64,
        _ => return Err(Reason::Damaged),
    })
}

/// Finds the images.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, found| {
        let mut offset = 0;
        while offset == 0 || source.bytes(offset, 8) == Ok(b"XTENSION") {
            let header = Header::read(source, &mut offset)?;
            if header.is_compressed {
                found.push(tiled::image(
                    source,
                    &header.keywords,
                    offset,
                    &header.axes,
                    found.room,
                ))?;
            } else if !header.is_table && header.axes.len() > 1 {
                found.push(header.image(offset..source.size()))?;
            }
            offset = header.end(offset);
        }
        Ok(())
    })
}
