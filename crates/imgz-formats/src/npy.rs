//! NumPy's NPY, in C and Fortran order.

use imgz_array::{ArrayLayout, ChannelAxis, Dtype};
use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_meaning::{Axis, Described, Page, Picture, Role, json};
use imgz_raster::{ByteOrder, Orientation};

use crate::{Found, only, product, shape};

/// Whether the file starts like NPY.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

/// Finds the array.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![Header::read(source).and_then(|header| header.image())]
}

/// What follows `key` in the header's dictionary.
fn value<'a>(header: &'a str, key: &str) -> Scan<&'a str> {
    let after_key = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    Ok(after_key.ok_or(Reason::Damaged)?.1.trim_start())
}

struct Header {
    layout: ArrayLayout,
    is_fortran: bool,
    room: std::ops::Range<u64>,
}

impl Header {
    fn read(source: &mut Source<'_>) -> Scan<Self> {
        let width = if source.number(6, 1, ByteOrder::Little)? == 1 { 2 } else { 4 };
        let len = source.number(8, width, ByteOrder::Little)?;
        let room = 8 + width + len..source.size();
        let header = String::from_utf8_lossy(source.bytes(8 + width, len)?);

        let descr =
            value(&header, "descr")?.strip_prefix(['\'', '"']).ok_or(Reason::UnusualSamples)?;
        let descr = descr.split(['\'', '"']).next().unwrap_or_default();
        let dtype: Dtype = descr.parse().map_err(|_| Reason::UnusualSamples)?;
        let tuple =
            value(&header, "shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let lens =
            tuple.ok_or(Reason::Damaged)?.0.split(',').map(|len| len.trim().trim_end_matches('L'));
        let lens =
            lens.filter(|len| !len.is_empty()).map(|len| len.parse().map_err(|_| Reason::Damaged));
        let lens = lens.collect::<Scan<Vec<usize>>>()?;

        let is_fortran = lens.len() > 1 && value(&header, "fortran_order")?.starts_with("True");
        // In Fortran's order the last axis varies slowest, so only a few planes are brought together.
        let is_planar = matches!(lens[..], [_, _, ..=4]) && dtype.parts() == 1;
        let channels = if is_fortran && !is_planar { ChannelAxis::None } else { ChannelAxis::Auto };
        let layout = ArrayLayout::new(dtype, &lens, channels).map_err(|_| Reason::OverLimit)?;
        Ok(Self { layout, is_fortran, room })
    }

    fn image(&self) -> Scan<Image> {
        let (dtype, raster, room) = (self.layout.dtype(), self.layout.raster(), self.room.clone());
        let (packing, parts) = (Packing::Whole(dtype.order()), dtype.parts() as u64);
        let columns = match Vec::from_iter(self.layout.shape().iter().map(|&len| len as u64))[..] {
            ref lens if lens.contains(&0) => return Err(Reason::NoImage),
            // As one column, a long array is cut into bands like any other.
            [_] => Image::packed(raster.transposed(), room, packing),
            _ if !self.is_fortran => return Image::packed(raster, room, packing),
            _ if self.layout.channel_axis().is_some() => {
                Image::planar(raster.transposed(), room, packing)
            }
            [height, width, ref frames @ ..] => Image::packed(
                shape([height, width, parts, product(frames)], dtype.sample_type())?,
                room,
                packing,
            ),
            [] => return Err(Reason::NoImage),
        };
        Ok(Image { orientation: Orientation::Transposed, ..columns? })
    }
}

/// Describes the array as `numpy.load` gives it.
pub fn describe(source: &mut Source<'_>) -> Described {
    let header = Header::read(source)?;
    let Header { layout, is_fortran, .. } = &header;
    let mut picture = Picture::of_array(layout, Vec::new());
    if !layout.shape().contains(&0) {
        let image = header.image()?;
        let is_by_planes = image.shape.channels() < layout.raster().channels();
        if let (true, None, [rows, columns, frames @ ..]) =
            (is_fortran, layout.channel_axis(), layout.shape())
        {
            let mut axes =
                Axis::frames(&Vec::from_iter(frames.iter().rev().map(|&len| ('Q', len))));
            axes.extend([
                Axis::new('X', *columns, Role::Columns),
                Axis::new('Y', *rows, Role::Rows),
            ]);
            axes.reverse();
            (picture.axes, picture.raster) = (axes, image.shape.transposed());
            picture.stored = picture.raster.with_frames(1)?;
        }
        picture.pages = vec![Page::Samples {
            image: image.into(),
            is_by_planes,
            is_disputed: false,
            holes: Default::default(),
        }];
    }
    picture.header.insert("fortran_order".into(), json!(is_fortran));
    only(picture)
}
