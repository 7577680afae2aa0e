//! Joins the selected frames of GIF inputs into one GIF, with the options for frames applied.

use imgz_gif::{Bitmap, Disposal, Extension, Frame, Rect, Screen, Writer};

use crate::command::{Command, FrameOptions, Input, Task};
use crate::failure::{InFile, Result};
use crate::files::{Gif, Source, read_from_start, spool};
use crate::geometry::Geometry;
use crate::index::Index;
use crate::repaint::unoptimize;
use crate::surplus::Surplus;

/// Opens an input as the options before it say.
pub fn open(input: &Input, source: &Source, command: &Command) -> Result<Gif> {
    let mut gif: Gif = Box::new(source.open()?);
    if !input.unoptimize {
        return Ok(gif);
    }
    Ok(unoptimize(&mut gif, command.limits)?.unwrap_or_else(|| {
        command.warn(&format!(
            "{}: left as it is by --unoptimize, since a picture has over 256 colours",
            source.name
        ));
        gif
    }))
}

/// `checked_later` says that a later stage decodes every frame, and so finds any damage.
pub fn merge<'a>(
    task: &Task,
    sources: &'a [Source],
    surplus: &mut Surplus<'a>,
    command: &Command,
    checked_later: bool,
) -> Result<Gif> {
    let mut screen: Option<Screen> = None;
    let mut indices = Vec::new();
    for (input, source) in task.inputs.iter().zip(sources) {
        let mut survey = || {
            let thorough = !checked_later || sources.len() > 1 || !input.selections.is_empty();
            let index =
                Index::new(&mut (Box::new(source.open()?) as Gif), command.limits, thorough)?;
            if !index.has_trailer {
                command.warn(&format!(
                    "{}: the file has no trailer, so it may have been cut short",
                    source.name
                ));
            }
            surplus.0.extend(index.surplus_start.map(|start| (source, start)));
            let joined = screen.get_or_insert_with(|| {
                let mut first = index.screen.clone();
                (first.width, first.height) = (0, 0);
                first
            });
            joined.loop_count = joined.loop_count.or(index.screen.loop_count);
            for options in index
                .picks(input, command.batch)?
                .iter()
                .map(|pick| pick.1)
                .chain(index.frames.is_empty().then_some(&input.options))
            {
                let [width, height] = options.geometry.size(index.screen.rect())?;
                (joined.width, joined.height) =
                    (joined.width.max(width), joined.height.max(height));
            }
            Result::Ok(index)
        };
        indices.push(survey().in_file(&source.name)?);
    }
    let mut screen = screen.ok_or("there is no input")?;
    screen.loop_count = task.output.loop_count.unwrap_or(screen.loop_count);
    command.limits.check_size(screen.width.into(), screen.height.into())?;
    if let ([input], [index]) = (&task.inputs[..], &indices[..])
        && input.options == FrameOptions::default()
        && input.selections.is_empty()
        && screen == index.screen
    {
        return open(input, &sources[0], command);
    }

    let mut writer = Writer::new(spool(), &screen)?;
    let mut trailing = Vec::new();
    for ((input, source), mut index) in task.inputs.iter().zip(sources).zip(indices) {
        let mut copy = || {
            let mut gif = open(input, source, command)?;
            if input.unoptimize {
                index = Index::new(&mut gif, command.limits, false)?;
            }
            let mut reader = read_from_start(&mut gif, command.limits)?;
            for (number, options) in index.picks(input, command.batch)? {
                reader.resume(index.frames[number])?;
                let frame =
                    reader.next_frame()?.ok_or("the file changed while it was being read")?;
                writer.write(&edit(frame, options, index.screen.rect())?)?;
            }
            let last_options =
                input.selections.last().map_or(&input.options, |selection| &selection.1);
            trailing.extend(
                index.trailing.drain(..).filter(|extension| keeps(last_options, extension)),
            );
            Result::Ok(())
        };
        copy().in_file(&source.name)?;
    }
    Ok(Box::new(writer.finish(&trailing)?))
}

fn keeps(options: &FrameOptions, extension: &Extension) -> bool {
    !match extension.label() {
        Extension::COMMENT => options.no_comments,
        Extension::NAME => options.no_names,
        Extension::APPLICATION => options.no_app_extensions || options.no_extensions,
        _ => options.no_extensions,
    }
}

fn edit(mut frame: Frame, options: &FrameOptions, screen: Rect) -> Result<Frame> {
    frame.delay = options.delay.unwrap_or(frame.delay);
    frame.disposal = options.disposal.unwrap_or(frame.disposal);
    frame.extensions.retain(|extension| keeps(options, extension));
    let (interlaced, moves) = (
        options.interlace.unwrap_or(frame.is_interlaced()),
        options.geometry != Geometry::default(),
    );
    if interlaced == frame.is_interlaced() && !moves {
        return Ok(frame);
    }
    let mut bitmap = Bitmap { interlaced, ..frame.bitmap()? };
    if moves {
        (bitmap.rect, bitmap.indices) =
            options.geometry.apply(screen, bitmap.rect, &bitmap.indices)?;
        if bitmap.indices.is_empty() {
            // A frame that is cropped away still takes its time.
            let rect = Rect { left: 0, top: 0, width: 1, height: 1 };
            bitmap = Bitmap { rect, transparent: Some(0), indices: vec![0], ..bitmap };
            frame.disposal = Disposal::Keep;
        }
    }
    Ok(frame.with_bitmap(&bitmap)?)
}
