//! Joins the scenes of a script into one GIF, with the options for frames applied.

use imgz_gif::{Bitmap, Disposal, Extension, Fidelity, Film, Frame, Player, Rect, Screen, Writer};

use crate::colours;
use crate::command::{Colour, Command, FrameOptions, Mode, OutputOptions};
use crate::failure::{InFile, Result};
use crate::files::{Gif, read_from_start, spool};
use crate::geometry::{Crop, Geometry};
use crate::inputs::Opened;
use crate::script::{Pick, Scene};

/// Opens an input as the options before it say.
pub fn open(Opened { input, source, .. }: &Opened, command: &Command) -> Result<Gif> {
    let mut gif = source.open()?;
    if !input.colour_changes.is_empty() {
        let changed = |palette: &[[u8; 3]]| Ok(colours::changed(palette, &input.colour_changes));
        gif = colours::map_palettes(gif, command.limits, changed)?;
    }
    if !input.unoptimize {
        return Ok(gif);
    }
    let (whole, fidelity) = Player::new(&mut gif, command.limits)?.unoptimise(spool())?;
    if fidelity == Fidelity::Exact {
        return Ok(Box::new(whole));
    }
    command.warn(&format!(
        "{}: left as it is by --unoptimize, since a picture has over 256 colours",
        source.name
    ));
    Ok(gif)
}

pub fn merge(scenes: &[Scene], output: &OutputOptions, command: &Command) -> Result<Gif> {
    if let [only] = scenes
        && changes_nothing(only, output)
    {
        let mut gif = open(only.opened, command)?;
        let player = Player::new(&mut gif, command.limits)?;
        if output.loop_count.is_none_or(|count| count == player.screen().loop_count) {
            return Ok(gif);
        }
    }
    // The screen's size is known only after the last frame, so the frames are written twice.
    let mut joined = Joined { screen: None, reach: [0; 2], writer: None, trailing: Vec::new() };
    for scene in scenes {
        joined.add(scene, command).in_file(&scene.opened.source.name)?;
    }
    let (mut screen, writer) = joined.screen.zip(joined.writer).ok_or("there is no input")?;
    if let Some([width, height]) = output.screen {
        (screen.width, screen.height) = (width.max(joined.reach[0]), height.max(joined.reach[1]));
    }
    command.limits.check_size(screen.width.into(), screen.height.into())?;
    screen.loop_count = output.loop_count.unwrap_or(screen.loop_count);
    output.background.inspect(|&colour| set_background(&mut screen, colour, command));
    let mut frames: Gif = Box::new(writer.finish(&[])?);
    let (mut reader, mut writer) =
        (read_from_start(&mut frames, command.limits)?, Writer::new(spool(), &screen)?);
    while let Some(frame) = reader.next_frame()? {
        writer.write(&frame)?;
    }
    Ok(Box::new(writer.finish(&[&joined.trailing[..], &output.additions].concat())?))
}

fn changes_nothing(Scene { opened, picks, .. }: &Scene, output: &OutputOptions) -> bool {
    let is_plain =
        |pick: &Pick| pick.options == FrameOptions::default() && pick.additions.is_empty();
    opened.input.selections.is_empty()
        && opened.input.changes.is_empty()
        && picks.iter().all(is_plain)
        && output.screen.is_none()
        && output.background.is_none()
        && output.additions.is_empty()
}

fn set_background(screen: &mut Screen, colour: Colour, command: &Command) {
    match screen.palette.as_deref().and_then(|palette| colour.index_in(palette)) {
        Some(index) => screen.background = index,
        None => command.warn("the background colour is not in the global palette"),
    }
}

/// The frames so far.
struct Joined {
    /// The first input's, and large enough for all.
    screen: Option<Screen>,
    /// How far the frames reach, to the right and down.
    reach: [u16; 2],
    writer: Option<Writer<tempfile::SpooledTempFile>>,
    trailing: Vec<Extension>,
}

impl Joined {
    fn add(&mut self, scene: &Scene, command: &Command) -> Result<()> {
        let Scene { opened, picks, is_last } = scene;
        let mut player = Player::new(selected(scene, command)?, command.limits)?;
        let own = player.screen().clone();
        let screen = self.screen.get_or_insert_with(|| Screen::clone(&own));
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => {
                (screen.width, screen.height) = (0, 0);
                none.insert(Writer::new(spool(), screen)?)
            }
        };
        screen.loop_count = screen.loop_count.or(own.loop_count);
        if player.frames() == 0 {
            (screen.width, screen.height) =
                (screen.width.max(own.width), screen.height.max(own.height));
        }
        let opaque = opaque_bounds(&mut player, picks)?;
        // A whole animation is moved as one, and a selected frame by itself.
        let moves_as_one = opened.input.selections.is_empty() && picks.len() > 1;
        for (number, Pick { options, additions, .. }) in picks.iter().enumerate() {
            let geometry = Geometry {
                crop: opaque.filter(|_| options.crop_transparency).or(options.geometry.crop),
                ..options.geometry
            };
            let mut frame =
                edit(player.frame(number)?, &FrameOptions { geometry, ..*options }, own.rect())?;
            add_extensions(&mut frame, additions);
            let [mut width, mut height] = geometry.size(own.rect())?;
            if let Some([left, top]) = options.position {
                let from = if moves_as_one { frame.rect() } else { Rect::default() };
                frame = frame
                    .with_position(left.saturating_add(from.left), top.saturating_add(from.top));
            }
            let rect = frame.rect();
            let reach =
                [rect.left.saturating_add(rect.width), rect.top.saturating_add(rect.height)];
            if options.position.is_some() {
                [width, height] =
                    if moves_as_one { [width.max(reach[0]), height.max(reach[1])] } else { reach };
            }
            self.reach = [self.reach[0].max(reach[0]), self.reach[1].max(reach[1])];
            (screen.width, screen.height) = (screen.width.max(width), screen.height.max(height));
            writer.write(&frame)?;
        }
        let options = picks.last().map_or(&opened.input.options, |pick| &pick.options);
        let trailing = player
            .trailing_extensions()
            .iter()
            .filter(|extension| *is_last && keeps(options, extension));
        self.trailing.extend(trailing.cloned());
        Ok(())
    }
}

/// A GIF that starts with the scene's frames, each showing what it showed in its place.
fn selected(Scene { opened, picks, .. }: &Scene, command: &Command) -> Result<Gif> {
    let mut gif = open(opened, command)?;
    // An index means a colour only in the frame's own palette, so this comes first.
    if picks.iter().any(|pick| pick.options.transparent.is_some()) {
        gif = colours::set_transparency(gif, picks, &opened.source.name, command)?;
    }
    let numbers: Vec<usize> = picks.iter().map(|pick| pick.number).collect();
    if numbers.iter().copied().eq(0..numbers.len()) {
        return Ok(gif);
    }
    let (gif, fidelity) = Player::new(gif, command.limits)?.select(&numbers, spool())?;
    if fidelity == Fidelity::FewerColours && command.mode != Mode::Batch {
        command.warn(&format!(
            "{}: a selected picture has over 256 colours, and got the nearest ones",
            opened.source.name
        ));
    } else if fidelity == Fidelity::FewerColours {
        return Err("a picture that is left has over 256 colours and would lose some; write to another file".into());
    }
    Ok(Box::new(gif))
}

/// What `--crop-transparency` leaves: the bounds of all opaque pixels within any crop.
fn opaque_bounds(player: &mut Player<Gif>, picks: &[Pick]) -> Result<Option<Crop>> {
    let (mut least, mut most) = ([u16::MAX; 2], [0u16; 2]);
    for (number, pick) in
        picks.iter().enumerate().filter(|(_, pick)| pick.options.crop_transparency)
    {
        let Bitmap { rect, indices, transparent, .. } = player.frame(number)?.bitmap()?;
        let kept = rect.intersection(pick.options.geometry.window(player.screen().rect())?);
        for y in kept.top..kept.top + kept.height {
            let row = &indices[usize::from(y - rect.top) * usize::from(rect.width)..];
            for x in (kept.left..kept.left + kept.width)
                .filter(|x| Some(row[usize::from(x - rect.left)]) != transparent)
            {
                (least, most) =
                    ([least[0].min(x), least[1].min(y)], [most[0].max(x), most[1].max(y)]);
            }
        }
    }
    let [width, height] = [0, 1].map(|axis| i32::from(most[axis]) + 1 - i32::from(least[axis]));
    Ok((width > 0).then_some(Crop { left: least[0], top: least[1], width, height }))
}

fn add_extensions(frame: &mut Frame, additions: &[Extension]) {
    for addition in additions {
        // A frame has one name.
        frame
            .extensions
            .retain(|old| old.label() != Extension::NAME || addition.label() != Extension::NAME);
        frame.extensions.push(addition.clone());
    }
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
    let interlaced = options.interlace.unwrap_or(frame.is_interlaced());
    let moves = options.geometry != Geometry::default();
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
