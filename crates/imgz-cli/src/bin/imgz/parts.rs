//! `--export`, `--view`, `--frame` and `--region`: a picture instead of the original file.

use std::io::{BufWriter, Read, Seek, Write};

use imgz::{Picture, Pictures, Region, Report};
use imgz_disk::{Done, Error, Input, Output, Plan, Result};

use crate::args::Args;

/// Opens the pictures of the archive, or of the member that the arguments name.
pub fn open<R: Read + Seek>(args: &Args, input: R) -> imgz::Result<Pictures<R>> {
    let options = &args.decode_options(args.threads());
    match args.member.last() {
        Some(name) => Pictures::open_member(input, name.as_encoded_bytes(), options),
        None if args.salvage => Pictures::salvage(input, options),
        None => Pictures::open(input, options),
    }
}

/// Stored frames are numbered on through all of an archive's rasters.
fn select(
    args: &Args,
    pictures: &mut Pictures<impl Read + Seek>,
) -> Result<Vec<(Picture, Region)>> {
    let series = match args.series {
        None if args.stored => 0..pictures.series_count(),
        series => series.unwrap_or(0)..series.unwrap_or(0).saturating_add(1),
    };
    let (mut parts, mut first) = (Vec::new(), 0usize);
    for series in series {
        let picture = pictures.picture(series, args.overview.unwrap_or(0))?;
        let raster = picture.raster();
        let frames = match args.frame.map(|frame| frame.checked_sub(first)) {
            None => Some(0..raster.frames()),
            Some(frame) => {
                frame.filter(|&frame| frame < raster.frames()).map(|frame| frame..frame + 1)
            }
        };
        first = first.saturating_add(raster.frames());
        parts.extend(frames.map(|frames| {
            (picture, args.region.unwrap_or(Region::all(raster)).with_frames(frames))
        }));
    }
    if parts.is_empty() {
        return Err(Error::refused(format_args!(
            "its frames run from 0 to {}",
            first.saturating_sub(1)
        )));
    }
    Ok(parts)
}

pub fn extract(args: &Args, plan: &Plan, input: &mut Input<'_>) -> Result<Done> {
    let target = plan.target(input.path())?;
    let mut output = Output::open(target, input, input.attributes().derived(), args.force)?;
    let is_whole =
        args.frame.is_none() && args.region.is_none() && args.member.is_empty() && !args.salvage;
    // A part is checked as far as it is read. An export stands for the whole archive.
    let checked = is_whole
        .then(|| Ok::<_, Error>(imgz::check(input.start()?, &args.decode_options(1))?))
        .transpose()?;
    let mut pictures = open(args, input.start()?).map_err(|error| match error.kind() {
        imgz::ErrorKind::Corrupt if args.salvage && !args.stored => {
            Error::refused(format_args!("{error}; --stored may still give its samples"))
        }
        _ => error.into(),
    })?;
    let (parts, path) = (select(args, &mut pictures)?, args.output.clone().unwrap_or_default());
    let suffix = path.extension().unwrap_or_default().to_string_lossy();
    let mut notes = output.fill(|output| -> Result<_> {
        let mut output = BufWriter::new(output);
        let notes = pictures.export(&parts, &suffix, args.view, &mut output)?;
        Ok(output.flush().map(|()| notes)?)
    })?;
    output.commit(false)?;
    if pictures.damage().next().is_some() {
        let message = "the archive is damaged, and the output has zeros for these parts";
        return Err(Error::refused(message).with_details(pictures.damage()));
    }
    if parts[0].0.palette().is_some()
        && (args.stored || suffix.eq_ignore_ascii_case("npy"))
        && !args.view
    {
        notes.push("these values are indices into a palette".into());
    }
    if let (count @ 2.., None, false) = (pictures.series_count(), args.series, args.stored) {
        notes.push(format!("this is the first of its {count} series; --series N gives another"));
    }
    let passed_over =
        checked.iter().flatten().find_map(Report::passed_over).filter(|_| args.stored);
    notes.extend(passed_over.map(|reason| {
        format!("pages or frames may be missing here ({reason}); the restored file has them all")
    }));
    let mut done = Done::default();
    (done.output, done.notes) = (Some(path.clone()), notes);
    Ok(done)
}
