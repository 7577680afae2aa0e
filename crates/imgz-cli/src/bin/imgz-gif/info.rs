//! The text of `--info`, line for line as gifsicle prints it, since scripts parse it.

use std::io::Write;
use std::sync::Arc;

use imgz_gif::{Disposal, Extension, Frame, Screen};

use crate::command::{Command, Input};
use crate::failure::Result;
use crate::files::{Gif, read_from_start};
use crate::index::Index;

pub fn describe(
    out: &mut dyn Write,
    name: &str,
    gif: &mut Gif,
    input: &Input,
    command: &Command,
) -> Result<()> {
    let index = Index::new(gif, command.limits, true)?;
    let (screen, count) = (&index.screen, index.frames.len());
    let mut reader = read_from_start(gif, command.limits)?;
    let others = |extensions: &[Extension]| {
        extensions
            .iter()
            .filter(|e| !matches!(e.label(), Extension::COMMENT | Extension::NAME))
            .count()
    };
    let mut extensions = others(&index.trailing);
    while let Some(frame) = reader.next_frame()? {
        extensions += others(&frame.extensions);
    }
    writeln!(out, "* {name} {count} image{}", if count == 1 { "" } else { "s" })?;
    writeln!(out, "  logical screen {}x{}", screen.width, screen.height)?;
    if let Some(palette) = &screen.palette {
        writeln!(
            out,
            "  global color table [{}]\n  background {}",
            palette.len(),
            screen.background
        )?;
    }
    texts(&index.trailing, Extension::COMMENT)
        .try_for_each(|text| writeln!(out, "  end comment {text}"))?;
    match screen.loop_count {
        Some(0) => writeln!(out, "  loop forever")?,
        Some(count) => writeln!(out, "  loop count {count}")?,
        None => {}
    }
    if extensions > 0 {
        writeln!(out, "  extensions {extensions}")?;
    }
    for (number, _) in index.picks(input, false)? {
        reader.resume(index.frames[number])?;
        if let Some(frame) = reader.next_frame()? {
            out.write_all(frame_lines(number, &frame, reader.screen()).as_bytes())?;
        }
    }
    Ok(())
}

fn frame_lines(number: usize, frame: &Frame, screen: &Screen) -> String {
    let rect = frame.rect();
    let mut lines = format!("  + image #{number} ");
    lines.extend(texts(&frame.extensions, Extension::NAME).last().map(|name| format!("#{name} ")));
    lines += &format!("{}x{}", rect.width, rect.height);
    lines.extend(
        ((rect.left, rect.top) != (0, 0)).then(|| format!(" at {},{}", rect.left, rect.top)),
    );
    lines.extend(frame.is_interlaced().then_some(" interlaced"));
    lines.extend(frame.transparent().map(|index| format!(" transparent {index}")));
    lines.extend(
        texts(&frame.extensions, Extension::COMMENT).map(|text| format!("\n    comment {text}")),
    );
    if !screen.palette.as_ref().is_some_and(|global| Arc::ptr_eq(global, frame.palette())) {
        lines += &format!("\n    local color table [{}]", frame.palette().len());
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

/// The contents of the extensions with this label, in printable ASCII with C's escapes.
fn texts(extensions: &[Extension], label: u8) -> impl Iterator<Item = String> {
    let escape =
        |byte: u8| match b"\x08\x0C\n\r\t\x0B\\".iter().position(|&special| special == byte) {
            Some(at) => format!("\\{}", char::from(b"bfnrtv\\"[at])),
            None if matches!(byte, b' '..=b'~') => char::from(byte).into(),
            None => format!("\\{byte:03o}"),
        };
    let payloads = extensions
        .iter()
        .filter(move |extension| extension.label() == label)
        .map(Extension::payload);
    payloads
        .filter(|payload| !payload.is_empty())
        .map(move |payload| payload.into_iter().map(escape).collect())
}
