//! Classic NetCDF: CDF-1, CDF-2 and CDF-5. A variable's last two axes are a frame.

use imgz_array::{ArrayLayout, ChannelAxis};
use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_meaning::{Axis, Described, Map, Page, Picture, Role, Series, Value};
use imgz_raster::ByteOrder::Big;
use imgz_raster::SampleType::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};

use crate::{Found, collect, fields, product, shape, text};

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
    /// The names of all its axes, and the lengths of all but that of records.
    names: Vec<String>,
    axes: Vec<u64>,
    has_records: bool,
    attributes: Map<String, Value>,
    type_id: u64,
    start: u64,
}

struct File {
    variables: Vec<(String, Variable)>,
    records: u64,
    record_len: u64,
    len: u64,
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

    /// Reads a count and that many values, which are padded to four bytes.
    fn values(&mut self, type_id: u64) -> Scan<Value> {
        let (count, sample_type) = (self.count()?, sample_type(type_id)?);
        let len = count.saturating_mul(sample_type.size() as u64);
        let values = match type_id {
            TEXT => text(self.source.bytes(self.offset, len)?).into(),
            _ => {
                fields::numbers(self.source, self.offset, count.min(MAX_ENTRIES), sample_type, Big)?
            }
        };
        self.offset =
            self.offset.saturating_add(len.checked_next_multiple_of(4).ok_or(Reason::Damaged)?);
        Ok(values)
    }

    /// Reads a list of named entries.
    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Scan<T>) -> Scan<Vec<(String, T)>> {
        let (_tag, count) = (self.number(4)?, self.count()?);
        if count > MAX_ENTRIES {
            return Err(Reason::OverLimit);
        }
        (0..count)
            .map(|_| Ok((self.values(TEXT)?.as_str().unwrap_or_default().into(), entry(self)?)))
            .collect()
    }

    fn attributes(&mut self) -> Scan<Map<String, Value>> {
        self.list(|header| header.number(4).and_then(|type_id| header.values(type_id)))
            .map(Map::from_iter)
    }

    fn variable(&mut self, dimensions: &[(String, u64)]) -> Scan<Variable> {
        let count =
            Some(self.count()?).filter(|&count| count <= MAX_AXES).ok_or(Reason::OverLimit)?;
        let axes = (0..count)
            .map(|_| dimensions.get(self.count()? as usize).cloned().ok_or(Reason::Damaged));
        let (names, mut axes): (_, Vec<_>) = axes.collect::<Scan<_>>()?;
        let (attributes, type_id) = (self.attributes()?, self.number(4)?);
        let (_stated_size, start) = (self.count()?, self.number(self.offset_len)?);
        let has_records = axes.first() == Some(&0);
        Ok(Variable {
            names,
            axes: axes.split_off(has_records.into()),
            has_records,
            attributes,
            type_id,
            start,
        })
    }
}

impl Variable {
    /// The bytes of one record of it, or of all of it.
    fn len(&self) -> Scan<u64> {
        Ok(product(&self.axes).saturating_mul(sample_type(self.type_id)?.size() as u64))
    }

    fn is_like_an_image(&self) -> bool {
        self.type_id != TEXT
            && matches!(self.axes[..], [.., _, width] if width >= 4)
            && product(&self.axes) >= LEAST_SAMPLES
    }
}

impl File {
    fn read(source: &mut Source<'_>) -> Scan<Self> {
        let (version, len) = (source.number(3, 1, Big)?, source.size());
        let (count_len, offset_len) =
            (if version == 5 { 8 } else { 4 }, if version == 1 { 4 } else { 8 });
        let mut header = Header { source, offset: 4, count_len, offset_len };
        let (records, dimensions) = (header.count()?, header.list(Header::count)?);
        header.attributes()?;
        let variables = header.list(|header| header.variable(&dimensions))?;
        let lens = variables.iter().filter(|(_, it)| it.has_records).map(|(_, it)| it.len());
        let record_len = match lens.collect::<Scan<Vec<_>>>()?[..] {
            // The records of a single variable are not padded.
            [len] => len,
            ref lens => {
                lens.iter().fold(0u64, |sum, len| sum.saturating_add(len.saturating_add(3) & !3))
            }
        };
        Ok(Self { variables, records, record_len, len })
    }

    /// An image for each of a variable's records that starts within the file. One that is still
    /// being written gives its number of records as all ones.
    fn images(&self, variable: &Variable) -> impl Iterator<Item = Scan<Image>> {
        let records = 0..if variable.has_records { self.records } else { 1 };
        let starts = records
            .map(|record| variable.start.saturating_add(record.saturating_mul(self.record_len)));
        starts.take_while(|&start| start < self.len).map(|start| {
            let mut lens = variable.axes.clone();
            let (width, height) = (lens.pop().unwrap_or(1), lens.pop().unwrap_or(1));
            let shape = shape([width, height, 1, product(&lens)], sample_type(variable.type_id)?)?;
            Image::packed(shape, start..self.len, Packing::Whole(Big))
        })
    }

    fn series(&self, name: &str, variable: &Variable, room: usize) -> Series {
        let images = self.images(variable).take(room + 1).collect::<Scan<Vec<_>>>()?;
        let lens = Vec::from_iter(variable.axes.iter().map(|&len| len as usize));
        let layout =
            ArrayLayout::new(sample_type(variable.type_id)?.into(), &lens, ChannelAxis::None);
        let layout = layout.ok().filter(|_| images.len() <= room).ok_or(Reason::OverLimit)?;
        let (frames, records) = (layout.raster().frames(), images.len());
        let mut picture = Picture::of_array(&layout, images.into_iter().map(Page::of).collect());
        picture.raster = picture.raster.with_frames(frames.saturating_mul(records))?;
        if variable.has_records {
            picture.axes.insert(0, Axis::new("", records, Role::Frames(frames)));
        }
        picture
            .axes
            .iter_mut()
            .zip(&variable.names)
            .for_each(|(axis, name)| axis.name = name.clone());
        let [scale, offset] =
            ["scale_factor", "add_offset"].map(|name| variable.attributes.get(name)?.as_f64());
        picture.rescale = scale.or(offset).map(|_| (scale.unwrap_or(1.0), offset.unwrap_or(0.0)));
        (picture.name, picture.header) = (Some(name.into()), variable.attributes.clone());
        Ok(vec![picture])
    }
}

/// Finds the variables.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, finds| {
        let file = File::read(source)?;
        let variables = file.variables.iter().filter(|(_, variable)| variable.is_like_an_image());
        variables
            .flat_map(|(_, variable)| file.images(variable))
            .try_for_each(|image| finds.push(image))
    })
}

/// Describes each variable of numbers, neither masked nor scaled. Those like images come first.
pub fn describe(source: &mut Source<'_>) -> Described {
    let file = File::read(source)?;
    let mut variables = Vec::from_iter(file.variables.iter().filter(|(_, it)| it.type_id != TEXT));
    variables.sort_by_key(|(_, variable)| !variable.is_like_an_image());
    let room = source.max_pieces() / variables.len().max(1);
    Ok(variables.into_iter().map(|(name, variable)| file.series(name, variable, room)).collect())
}
