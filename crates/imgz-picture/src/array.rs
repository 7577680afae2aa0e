//! Reads a picture along its own axes.

use std::io::{Read, Seek};
use std::ops::Range;

use imgz_engine::{Error, Result};
use imgz_meaning::{Picture, Role};
use imgz_raster::{ByteOrder, Region, Shape, Strides, View, ViewMut};

use crate::Pictures;

/// Cuts a region into runs of rows along the tiles' borders.
pub(crate) fn bands(region: Region, tile: Shape) -> impl Iterator<Item = Region> {
    let cut = |range: Range<usize>, step: usize| {
        (range.start / step..range.end.div_ceil(step))
            .map(move |n| range.start.max(n * step)..range.end.min((n + 1).saturating_mul(step)))
    };
    cut(region.frames(), tile.frames()).flat_map(move |frames| {
        let step = if frames.len() > 1 { usize::MAX } else { tile.height() };
        cut(region.y()..region.y() + region.height(), step).map(move |rows| {
            Region::new(region.x(), rows.start, region.width(), rows.len())
                .with_frames(frames.clone())
        })
    })
}

/// The part of one axis that is wanted, and the bytes between its values in the result.
#[derive(Clone)]
struct Part {
    range: Range<usize>,
    stride: usize,
}

impl<R: Read + Seek> Pictures<R> {
    /// Fills `out` with a range of each axis: little-endian, and the last axis fastest.
    pub fn read(
        &mut self,
        picture: &Picture,
        ranges: &[Range<usize>],
        out: &mut [u8],
    ) -> Result<()> {
        let fits = |(range, axis): (&Range<usize>, &imgz_meaning::Axis)| {
            range.start <= range.end && range.end <= axis.len
        };
        if ranges.len() != picture.axes.len() || !ranges.iter().zip(&picture.axes).all(fits) {
            return Err(Error::invalid(format_args!(
                "the ranges {ranges:?} do not lie within the picture"
            )));
        }
        let (mut len, whole) = (picture.dtype.size(), Part { range: 0..1, stride: 0 });
        let ([mut rows, mut columns, mut channels], mut frames) =
            ([whole.clone(), whole.clone(), whole], Vec::new());
        for (axis, range) in picture.axes.iter().zip(ranges).rev() {
            let part = Part { range: range.clone(), stride: len };
            len = len.saturating_mul(range.len());
            match axis.role {
                Role::Frames(step) => frames.push((step, part)),
                Role::Rows => rows = part,
                Role::Columns => columns = part,
                Role::Channels => channels = part,
            }
        }
        if len != out.len() {
            return Err(Error::invalid(format_args!(
                "the ranges take {len} bytes, but the buffer has {}",
                out.len()
            )));
        } else if len == 0 {
            return Ok(());
        }
        self.settings.check_output(len as u64)?;

        // Each frame that is wanted, and where it goes.
        let mut places = vec![(0, 0)];
        frames.sort_by_key(|(step, _)| *step);
        for (step, Part { range, stride }) in frames {
            let moved = |at: usize| {
                places.iter().map(move |(frame, offset)| {
                    (frame + at * step, offset + (at - range.start) * stride)
                })
            };
            places = range.clone().flat_map(moved).collect();
        }
        let area = Region::new(
            columns.range.start,
            rows.range.start,
            columns.range.len(),
            rows.range.len(),
        );
        let mut rest = &places[..];
        while let [(first, offset), others @ ..] = rest {
            // The longest run of frames that are neighbours, and that go to evenly spaced places.
            let stride = others.first().map_or(0, |(_, next)| next.saturating_sub(*offset));
            let is_in_step =
                |&(n, place): &(usize, &(usize, usize))| *place == (first + n, offset + n * stride);
            let count = rest.iter().enumerate().take_while(is_in_step).count();
            let strides = [columns.stride, rows.stride, stride];
            self.read_run(
                picture,
                area.with_frames(*first..first + count),
                &channels,
                strides,
                &mut out[*offset..],
            )?;
            rest = &rest[count..];
        }
        Ok(())
    }

    /// `strides` are those of columns, rows and frames in `out`.
    fn read_run(
        &mut self,
        picture: &Picture,
        region: Region,
        channels: &Part,
        strides: [usize; 3],
        out: &mut [u8],
    ) -> Result<()> {
        let (shape, parts) = (region.shape_in(picture.raster)?, picture.dtype.parts());
        let (size, [pixel, row, frame]) =
            (shape.sample_type().size(), strides.map(|stride| stride as isize));
        let is_all = channels.range.len() * parts == shape.channels();
        if is_all && (parts == 1 || channels.range.len() == 1 || channels.stride == parts * size) {
            let channel = if parts == 1 { channels.stride } else { size };
            let view = ViewMut::from_bytes(
                out,
                shape,
                Strides::new(channel as isize, pixel, row, frame),
                ByteOrder::Little,
            )?;
            return self.read_region(picture, region, view);
        }
        for band in self.bands(picture, region)? {
            let ((values, held), place) =
                (self.values(picture, band)?, imgz_engine::within(band, region));
            let some =
                Shape::new(held.width(), held.height(), channels.range.len(), held.sample_type())?
                    .with_frames(held.frames())?;
            let [value, pixel_len, row_len] =
                [parts * size, held.row_len() / held.width(), held.row_len()]
                    .map(|len| len as isize);
            let from = Strides::new(value, pixel_len, row_len, row_len * held.height() as isize);
            for part in 0..parts {
                let source = View::from_bytes(
                    &values[(channels.range.start * parts + part) * size..],
                    some,
                    from,
                    ByteOrder::Little,
                )?;
                let start =
                    place.y() * strides[1] + place.frames().start * strides[2] + part * size;
                ViewMut::from_bytes(
                    &mut out[start..],
                    some,
                    Strides::new(channels.stride as isize, pixel, row, frame),
                    ByteOrder::Little,
                )?
                .copy_from(source)?;
            }
        }
        Ok(())
    }
}
