//! NPY: the array on its own axes.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use imgz_array::{ArrayLayout, Dtype};
use imgz_engine::Result;
use imgz_meaning::{Axis, Picture, Role};
use imgz_picture::Pictures;
use imgz_raster::{ByteOrder, Region};

use crate::{Rows, refusal, swap};

/// About the most that is read at once.
const SLAB_BYTES: usize = 64 << 20;

fn header(dtype: &Dtype, shape: &[usize], is_fortran: bool) -> Vec<u8> {
    let lens = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ")
        + if shape.len() == 1 { "," } else { "" };
    let order = if is_fortran { "True" } else { "False" };
    let text = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({lens}), }}");
    let len = (10 + text.len() + 1).next_multiple_of(64) - 10;
    [
        &b"\x93NUMPY\x01\x00"[..],
        &(len as u16).to_le_bytes(),
        format!("{text:<0$}\n", len - 1).as_bytes(),
    ]
    .concat()
}

/// The range of an axis that a region of all frames, or of one, takes.
fn range_of(axis: &Axis, region: Region, is_one_frame: bool) -> Range<usize> {
    match axis.role {
        Role::Rows => region.y()..region.y() + region.height(),
        Role::Columns => region.x()..region.x() + region.width(),
        Role::Frames(stride @ 1..) if is_one_frame => {
            let at = region.frames().start / stride % axis.len;
            at..at + 1
        }
        _ => 0..axis.len,
    }
}

pub fn write(
    pictures: &mut Pictures<impl Read + Seek>,
    rows: &Rows<'_>,
    out: &mut dyn Write,
) -> Result<()> {
    let is_all_frames = rows.shape.frames() == rows.picture.raster.frames();
    if !rows.is_values() {
        let layout = ArrayLayout::implied(rows.shape);
        out.write_all(&header(layout.dtype(), layout.shape(), false))?;
        return rows.each(pictures, |samples| Ok(out.write_all(samples)?));
    } else if !is_all_frames && rows.shape.frames() > 1 || rows.picture.axes.len() > 64 {
        return Err(refusal("npy", "this choice of frames", ".tif"));
    }
    let mut picture = rows.picture.clone();
    // An array with no elements is stored as one sample, so the region says nothing of its axes.
    let is_empty = picture.axes.iter().any(|axis| axis.len == 0);
    let range = |axis: &Axis| match is_empty {
        true => 0..axis.len,
        false => range_of(axis, rows.region, !is_all_frames),
    };
    let mut ranges = Vec::from_iter(picture.axes.iter().map(range));
    let kept = picture
        .axes
        .iter()
        .zip(&ranges)
        .filter(|(axis, _)| is_all_frames || !matches!(axis.role, Role::Frames(_)));
    // Where frames are the last axes, Fortran's order lets the tiles be decoded in turn.
    let is_fortran = matches!(
        picture.axes[..],
        [Axis { role: Role::Rows | Role::Columns, .. }, .., Axis { role: Role::Frames(1..), .. }]
    );
    out.write_all(&header(
        &picture.dtype,
        &Vec::from_iter(kept.map(|(_, range)| range.len())),
        is_fortran,
    ))?;
    if is_fortran {
        picture.axes.reverse();
        ranges.reverse();
    }
    write_slabs(pictures, &picture, &mut ranges, 0, out)
}

/// Writes `ranges`, cut along `axis` and later ones until each part is small.
fn write_slabs(
    pictures: &mut Pictures<impl Read + Seek>,
    picture: &Picture,
    ranges: &mut [Range<usize>],
    axis: usize,
    out: &mut dyn Write,
) -> Result<()> {
    let len = ranges.iter().fold(picture.dtype.size(), |len, range| len * range.len());
    if len <= SLAB_BYTES {
        let mut values = imgz_jobs::zeroed(len)?;
        pictures.read(picture, ranges, &mut values)?;
        if picture.dtype.order() == ByteOrder::Big {
            swap(&mut values, picture.dtype.sample_type().size());
        }
        return Ok(out.write_all(&values)?);
    }
    let whole = ranges[axis].clone();
    let step = (SLAB_BYTES / (len / whole.len())).max(1);
    for start in whole.clone().step_by(step) {
        ranges[axis] = start..whole.end.min(start + step);
        write_slabs(pictures, picture, ranges, axis + 1, out)?;
    }
    ranges[axis] = whole;
    Ok(())
}
