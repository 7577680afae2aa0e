//! `--frame`, `--region` and `--export`: samples instead of the original file.

use std::io::{BufWriter, Read, Seek, Write};

use imgz::{Damage, Decoder, Region, Report, Shape, ViewMut};
use imgz_disk::{Done, Error, Input, Output, Plan, Result};

use crate::args::Args;
use crate::export::Exporter;

/// A raster's number, a region of it and the region's shape.
type Part = (usize, Region, Shape);

/// Frames are numbered on through all of an archive's rasters.
fn select(args: &Args, shapes: &[Shape]) -> Result<Vec<Part>> {
    let (mut parts, mut first) = (Vec::new(), 0usize);
    for (number, &shape) in shapes.iter().enumerate() {
        let frames = match args.frame.map(|frame| frame.checked_sub(first)) {
            None => Some(0..shape.frames()),
            Some(frame) => {
                frame.filter(|&frame| frame < shape.frames()).map(|frame| frame..frame + 1)
            }
        };
        first = first.saturating_add(shape.frames());
        let Some(frames) = frames else { continue };
        let region = args.region.unwrap_or(Region::all(shape)).with_frames(frames);
        let part = region.shape_in(shape).map_err(|error| {
            Error::refused(format_args!("{error}, which is {}x{}", shape.width(), shape.height()))
        })?;
        parts.push((number, region, part));
    }
    if parts.is_empty() {
        return Err(Error::refused(format_args!(
            "its frames run from 0 to {}",
            first.saturating_sub(1)
        )));
    }
    Ok(parts)
}

/// Cuts a region into runs of rows, along the tiles' borders so that no tile is decoded twice.
fn batches(region: Region, tile: Shape) -> impl Iterator<Item = Region> {
    let cut = |range: std::ops::Range<usize>, step: usize| {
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

pub fn extract(args: &Args, plan: &Plan, input: &mut Input<'_>) -> Result<Done> {
    let target = plan.target(input.path())?;
    let mut output = Output::open(target, input, input.attributes().derived(), args.force)?;
    let (stream, options) = (input.start()?, args.decode_options(args.threads()));
    // Leaving a raster out would give a frame's number to another frame.
    let (mut decoder, mut damage) = match args.salvage && args.frame.is_none() {
        true => Decoder::salvage(stream, &options)?,
        false => (Decoder::new(stream, &options)?, Vec::new()),
    };
    let parts = select(args, &decoder.shapes()?)?;
    let shapes: Vec<_> = parts.iter().map(|part| part.2).collect();
    let total =
        shapes.iter().fold(0u64, |total, shape| total.saturating_add(shape.byte_len() as u64));
    if total > args.limits().output_bytes() {
        return Err(Error::refused(format_args!(
            "its samples take {total} bytes; see --max-output"
        )));
    }
    let mut exporter = Exporter::new(
        args.output.as_deref().unwrap_or("".as_ref()),
        shapes,
        args.limits().memory(),
    )?;
    let mut is_indexed = false;
    output.fill(|output| -> Result<()> {
        let out = &mut BufWriter::new(output);
        exporter.begin(out)?;
        for part in parts {
            is_indexed |= copy_part(args, &mut decoder, part, &mut damage, &mut |rows| {
                exporter.write(rows, out)
            })?;
        }
        exporter.end(out)?;
        Ok(out.flush()?)
    })?;
    // A region is checked as far as it was read. An export stands for the whole archive.
    let is_whole = args.frame.is_none() && args.region.is_none() && !args.salvage;
    if is_whole && decoder.next_raster()?.is_some() {
        return Err(Error::refused("it is several archives joined; restore it without --export"));
    }
    output.commit(false)?;
    if !damage.is_empty() {
        return Err(Error::refused(
            "the archive is damaged, and the output lacks these parts or has zeros for them",
        )
        .with_details(damage));
    }
    let mut notes = Vec::new();
    if is_indexed {
        notes
            .push("these samples are palette indices; the colours are in the restored file".into());
    }
    let listed = imgz::list(input.start()?).unwrap_or_default();
    notes.extend(listed.first().and_then(Report::passed_over).map(|reason| {
        format!("pages or frames may be missing here ({reason}); the restored file has them all")
    }));
    let mut done = Done::default();
    (done.output, done.notes) = (args.output.clone(), notes);
    Ok(done)
}

/// Gives `write` the part's rows. Says whether they are palette indices.
fn copy_part(
    args: &Args,
    decoder: &mut Decoder<impl Read + Seek>,
    (number, region, _): Part,
    damage: &mut Vec<Damage>,
    write: &mut dyn FnMut(&mut [u8]) -> Result<()>,
) -> Result<bool> {
    let info = decoder.select_raster(number)?;
    let mut rows = Vec::new();
    for batch in batches(region, info.tile_shape()) {
        let shape = batch.shape_in(info.shape())?;
        rows.clear();
        if shape.byte_len() > args.limits().memory()
            || rows.try_reserve_exact(shape.byte_len()).is_err()
        {
            return Err(Error::refused(format_args!(
                "a band of it takes {} bytes; see --max-memory",
                shape.byte_len()
            )));
        }
        rows.resize(shape.byte_len(), 0);
        let view = ViewMut::packed(&mut rows, shape)?;
        if args.salvage {
            damage.extend(decoder.salvage_region(batch, view)?);
        } else {
            decoder.read_region(batch, view)?;
        }
        write(&mut rows)?;
    }
    Ok(info.is_indexed())
}
