//! Palettes as flags name and change them.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use imgz_disk::printable;
use imgz_gif::{Colours, Edit, Film, Frame, Limits, Player, Reader, Screen, Writer};

use crate::command::{Colour, Command, OutputOptions};
use crate::failure::{InFile, Result};
use crate::files::{Gif, spool};
use crate::script::Pick;

type Palette = Vec<[u8; 3]>;

/// A colormap file has at most 256 colours, so its start is enough even for a GIF.
const COLORMAP_BYTES: u64 = 1 << 20;

/// An edit with the colours that `--colors`, `--color-method` and `--use-colormap` ask for.
pub fn edit(options: &OutputOptions) -> Result<Edit> {
    let fixed = |colours: Palette| Edit::default().with_colours(Colours::Fixed(colours));
    let edit =
        match options.colormap.as_deref().map(|name| (name, name.to_str().unwrap_or_default())) {
            None => Edit::default().with_colours(options.colour_method.clone()),
            Some((_, "gray" | "grey")) => Edit::default().with_grey(true),
            Some((_, "bw")) => fixed(vec![[0; 3], [255; 3]]).with_grey(true),
            Some((_, "web")) => fixed(
                (0..216u8).map(|n| [n / 36, n / 6 % 6, n % 6].map(|level| level * 51)).collect(),
            ),
            Some((path, _)) => fixed(read_colormap(path.as_ref()).in_file(&printable(path))?),
        };
    Ok(options.colours.into_iter().fold(edit, Edit::with_most_colours))
}

/// A palette after `--change-color`. The changes do not see one another.
pub fn changed(palette: &[[u8; 3]], changes: &[(Colour, [u8; 3])]) -> Palette {
    let change = |(&rgb, index): (&[u8; 3], u8)| {
        let found = changes
            .iter()
            .find(|&&(from, _)| from == Colour::Index(index) || from == Colour::Rgb(rgb));
        found.map_or(rgb, |&(_, to)| to)
    };
    palette.iter().zip(0..=255).map(change).collect()
}

/// Writes a GIF again, with another screen and other frames.
fn rewrite(
    mut player: Player<Gif>,
    screen: &Screen,
    mut change: impl FnMut(usize, Frame) -> Result<Frame>,
) -> Result<Gif> {
    let mut writer = Writer::new(spool(), screen)?;
    for number in 0..player.frames() {
        writer.write(&change(number, player.frame(number)?)?)?;
    }
    Ok(Box::new(writer.finish(player.trailing_extensions())?))
}

/// Changes every palette, and leaves the indices.
pub fn map_palettes(
    gif: Gif,
    limits: Limits,
    mut map: impl FnMut(&[[u8; 3]]) -> Result<Palette>,
) -> Result<Gif> {
    let player = Player::new(gif, limits)?;
    let (old, mut screen) = (player.screen().palette.clone(), player.screen().clone());
    screen.palette = old.as_deref().map(&mut map).transpose()?.map(Arc::from);
    let mut last = old.clone().zip(screen.palette.clone());
    rewrite(player, &screen, |_, frame| {
        let known =
            [old.as_ref().zip(screen.palette.as_ref()), last.as_ref().map(|(old, new)| (old, new))];
        let palette = match known.into_iter().flatten().find(|(old, _)| *old == frame.palette()) {
            Some((_, new)) => new.clone(),
            None => map(frame.palette())?.into(),
        };
        last = Some((frame.palette().clone(), palette.clone()));
        Ok(frame.with_palette(palette)?)
    })
}

/// Applies `--transparent` to the frames that are picked.
pub fn set_transparency(gif: Gif, picks: &[Pick], name: &str, command: &Command) -> Result<Gif> {
    let wishes: HashMap<_, _> =
        picks.iter().filter_map(|pick| Some((pick.number, pick.options.transparent?))).collect();
    let (player, mut is_missing) = (Player::new(gif, command.limits)?, false);
    let screen = player.screen().clone();
    let gif = rewrite(player, &screen, |number, frame| {
        Ok(
            match wishes
                .get(&number)
                .map(|wish| wish.map(|colour| colour.index_in(frame.palette())))
            {
                None => frame,
                Some(None) => frame.with_transparent(None),
                Some(Some(index @ Some(_))) => frame.with_transparent(index),
                Some(Some(None)) => {
                    is_missing = true;
                    frame
                }
            },
        )
    })?;
    if is_missing {
        command.warn(&format!("{name}: the transparent colour is not in every frame's palette"));
    }
    Ok(gif)
}

/// Sends a palette through the shell command of `--transform-colormap`.
pub fn transformed(palette: &[[u8; 3]], line: &OsStr) -> Result<Palette> {
    let mut text = tempfile::tempfile()?;
    let lines: String = palette.iter().map(|[r, g, b]| format!("{r} {g} {b}\n")).collect();
    text.write_all(lines.as_bytes())?;
    text.rewind()?;
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
    let ran = std::process::Command::new(shell)
        .arg(flag)
        .arg(line)
        .stdin(text)
        .stderr(Stdio::inherit())
        .output()?;
    if !ran.status.success() {
        return Err(format!("the command of --transform-colormap failed ({})", ran.status).into());
    }
    let new = parse_colormap(&ran.stdout).in_file("the output of --transform-colormap")?;
    if new.len() != palette.len() {
        return Err(format!(
            "--transform-colormap gave {} colours for {}",
            new.len(),
            palette.len()
        )
        .into());
    }
    Ok(new)
}

/// A GIF's global palette, or a text.
fn read_colormap(path: &Path) -> Result<Vec<[u8; 3]>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(COLORMAP_BYTES).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"GIF8") {
        let reader = Reader::new(&bytes[..], Limits::default())?;
        return Ok(reader
            .screen()
            .palette
            .as_deref()
            .ok_or("the GIF has no global palette")?
            .to_vec());
    }
    parse_colormap(&bytes)
}

/// Lines of `red green blue` or `#rrggbb`, with comments after `;`.
fn parse_colormap(bytes: &[u8]) -> Result<Palette> {
    let colour = |line: &str| match line.strip_prefix('#').filter(|hex| hex.len() == 6) {
        Some(hex) => {
            u32::from_str_radix(hex, 16).ok().map(u32::to_be_bytes).map(|[_, r, g, b]| [r, g, b])
        }
        None => line
            .split_whitespace()
            .map(|value| value.parse().ok())
            .collect::<Option<Vec<u8>>>()?
            .try_into()
            .ok(),
    };
    let mut text = String::new();
    encoding_rs_io::DecodeReaderBytes::new(bytes).read_to_string(&mut text)?;
    let text = text.replace("\r\n", "\n");
    let lines = text
        .split(['\n', '\r'])
        .map(|line| line.split(';').next().unwrap_or(line).trim())
        .zip(1..)
        .filter(|(line, _)| !line.is_empty());
    let colours = lines.map(|(line, number)| {
        colour(line).ok_or_else(|| format!("line {number} is not a colour").into())
    });
    let colours = colours.collect::<Result<Vec<_>>>()?;
    if !(1..=256).contains(&colours.len()) {
        return Err("a colormap needs 1 to 256 colours".into());
    }
    Ok(colours)
}
