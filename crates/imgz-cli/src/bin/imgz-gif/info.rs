//! The text of `--info`, line for line as gifsicle prints it, since scripts parse it.

use std::io::Write;
use std::sync::Arc;

use imgz_gif::{Disposal, Extension, Film, Frame, Player, Screen};

use crate::command::{Command, Details};
use crate::failure::Result;
use crate::index::Index;
use crate::inputs::Opened;
use crate::{merge, script};

pub fn describe(out: &mut dyn Write, opened: &Opened, command: &Command) -> Result<()> {
    let (mut gif, name, details) =
        (merge::open(opened, command)?, &opened.source.name, command.details);
    let index = Index::new(&mut gif, command.limits, true)?;
    let mut player = Player::new(gif, command.limits)?;
    let (screen, count) = (player.screen().clone(), player.frames());
    // The extensions that are neither comments nor names, with where they stand.
    let mut others = Vec::new();
    for number in 0..count {
        others.extend(
            player.frame(number)?.extensions.into_iter().map(|extension| (extension, Some(number))),
        );
    }
    others.extend(player.trailing_extensions().iter().map(|extension| (extension.clone(), None)));
    others.retain(|(extension, _)| {
        !matches!(extension.label(), Extension::COMMENT | Extension::NAME)
    });
    writeln!(out, "* {name} {count} image{}", if count == 1 { "" } else { "s" })?;
    writeln!(out, "  logical screen {}x{}", screen.width, screen.height)?;
    if let Some(palette) = &screen.palette {
        let colours = palette_lines(palette, "  ", details);
        writeln!(
            out,
            "  global color table [{}]{colours}\n  background {}",
            palette.len(),
            screen.background
        )?;
    }
    texts(player.trailing_extensions(), Extension::COMMENT)
        .try_for_each(|text| writeln!(out, "  end comment {text}"))?;
    match screen.loop_count {
        Some(0) => writeln!(out, "  loop forever")?,
        Some(count) => writeln!(out, "  loop count {count}")?,
        None => {}
    }
    if details.extensions {
        for (number, (extension, place)) in others.iter().enumerate() {
            out.write_all(extension_lines(number, extension, *place).as_bytes())?;
        }
    } else if !others.is_empty() {
        writeln!(out, "  extensions {}", others.len())?;
    }
    for pick in script::picks(&index, opened, false)? {
        out.write_all(
            frame_lines(pick.number, &player.frame(pick.number)?, &screen, details).as_bytes(),
        )?;
    }
    Ok(())
}

/// The colours in four columns, each line after a line break.
fn palette_lines(palette: &[[u8; 3]], indent: &str, details: Details) -> String {
    let rows = if details.colours { palette.len().div_ceil(4) } else { 0 };
    let line = |row: usize| {
        let cell =
            |(index, [r, g, b]): (usize, &[u8; 3])| format!("{index:4}: #{r:02X}{g:02X}{b:02X}");
        let cells: Vec<String> =
            palette.iter().enumerate().skip(row).step_by(rows).map(cell).collect();
        format!("\n{indent}|{}", cells.join("    "))
    };
    (0..rows).map(line).collect()
}

/// A heading, and the sub-blocks with their lengths in hexadecimal.
fn extension_lines(number: usize, extension: &Extension, place: Option<usize>) -> String {
    let (label, mut blocks) = (extension.label(), extension.sub_blocks());
    let what = match label {
        Extension::APPLICATION => format!("app '{}'", escaped(blocks.next().unwrap_or_default())),
        b' '..=b'~' => format!("'{}' (0x{label:02X})", char::from(label)),
        _ => format!("0x{label:02X}"),
    };
    let place = place.map_or("at end".into(), |frame| format!("before #{frame}"));
    let mut lines = format!("  extension {number}: {what} {place} packetized\n");
    let bytes: Vec<u8> = blocks.flat_map(|block| [&[block.len() as u8], block].concat()).collect();
    for (row, bytes) in bytes.chunks(16).enumerate() {
        let word =
            |pair: &[u8]| pair.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + " ";
        let words: String = bytes.chunks(2).map(word).collect();
        let shown = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        lines += &format!(
            "    {:08x}: {words:41}{}\n",
            16 * row,
            bytes.iter().map(shown).collect::<String>()
        );
    }
    lines
}

fn frame_lines(number: usize, frame: &Frame, screen: &Screen, details: Details) -> String {
    let rect = frame.rect();
    let mut lines = format!("  + image #{number} ");
    lines.extend(texts(&frame.extensions, Extension::NAME).last().map(|name| format!("#{name} ")));
    lines += &format!("{}x{}", rect.width, rect.height);
    lines.extend(
        ((rect.left, rect.top) != (0, 0)).then(|| format!(" at {},{}", rect.left, rect.top)),
    );
    lines.extend(frame.is_interlaced().then_some(" interlaced"));
    lines.extend(frame.transparent().map(|index| format!(" transparent {index}")));
    lines.extend(details.sizes.then(|| {
        format!(
            "\n    compressed size {}",
            frame.compressed_len() + frame.compressed_len().div_ceil(255) + 2
        )
    }));
    lines.extend(
        texts(&frame.extensions, Extension::COMMENT).map(|text| format!("\n    comment {text}")),
    );
    if !screen.palette.as_ref().is_some_and(|global| Arc::ptr_eq(global, frame.palette())) {
        lines += &format!("\n    local color table [{}]", frame.palette().len());
        lines += &palette_lines(frame.palette(), "    ", details);
    }
    let mut timing = match frame.disposal {
        Disposal::Unspecified => String::new(),
        Disposal::Keep => " disposal asis".into(),
        Disposal::Background => " disposal background".into(),
        Disposal::Previous => " disposal previous".into(),
        Disposal::Reserved(code) => format!(" disposal {code}"),
    };
    timing.extend(
        (frame.delay > 0)
            .then(|| format!(" delay {}.{:02}s", frame.delay / 100, frame.delay % 100)),
    );
    lines.extend((!timing.is_empty()).then(|| format!("\n   {timing}")));
    lines + "\n"
}

/// The contents of the extensions with this label.
fn texts(extensions: &[Extension], label: u8) -> impl Iterator<Item = String> {
    let payloads = extensions
        .iter()
        .filter(move |extension| extension.label() == label)
        .map(Extension::payload);
    payloads.filter(|payload| !payload.is_empty()).map(|payload| escaped(&payload))
}

/// Bytes in printable ASCII, with C's escapes.
fn escaped(bytes: &[u8]) -> String {
    let escape =
        |&byte: &u8| match b"\x08\x0C\n\r\t\x0B\\".iter().position(|&special| special == byte) {
            Some(at) => format!("\\{}", char::from(b"bfnrtv\\"[at])),
            None if matches!(byte, b' '..=b'~') => char::from(byte).into(),
            None => format!("\\{byte:03o}"),
        };
    bytes.iter().map(escape).collect()
}
