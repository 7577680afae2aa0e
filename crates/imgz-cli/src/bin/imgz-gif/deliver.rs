//! Puts a result where the user asked for it.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use imgz_disk::{AtomicFile, Attributes, printable};

use crate::failure::{InFile, Result};
use crate::files::Source;

/// What is written. As in gifsicle it replaces a file without asking, but only one of its own kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Gif,
    /// The text of `--info`.
    Info,
}

/// Fails if a GIF would go to a terminal, or if another kind of file would be replaced.
pub fn check_destination(path: Option<&Path>, content: Content) -> Result<()> {
    let Some(path) = path else {
        return match content == Content::Gif && io::stdout().is_terminal() {
            true => Err("a GIF is not written to a terminal; use -o FILE or a pipe".into()),
            false => Ok(()),
        };
    };
    let (magic, kind): (&[u8], _) = match content {
        Content::Gif => (b"GIF8", "a GIF"),
        Content::Info => (b"* ", "the output of --info"),
    };
    let mut start = Vec::new();
    if path.is_file() {
        let read =
            File::open(path).and_then(|file| file.take(magic.len() as u64).read_to_end(&mut start));
        read.in_file(&printable(path))?;
    }
    if start.is_empty() || start == magic {
        return Ok(());
    }
    Err(format!("exists and is not {kind}, so it is not replaced")).in_file(&printable(path))
}

/// Writes to a file, whole or not at all, or to standard output. A closed pipe is no error.
pub fn deliver(
    data: &mut dyn Read,
    path: Option<&Path>,
    content: Content,
    sources: &[Source],
) -> Result<()> {
    check_destination(path, content)?;
    match path {
        Some(path) => write_file(data, path, sources).in_file(&printable(path)),
        None => send(data, &mut io::stdout().lock()).in_file("<stdout>"),
    }
}

fn send(data: &mut dyn Read, output: &mut dyn Write) -> io::Result<()> {
    match io::copy(data, output).and_then(|_| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

fn write_file(data: &mut dyn Read, path: &Path, sources: &[Source]) -> Result<()> {
    let old = fs::metadata(path).ok();
    let (target, attributes) = match &old {
        Some(old) if !old.is_file() => {
            return Ok(send(data, &mut File::options().write(true).open(path)?)?);
        }
        Some(old) if old.permissions().readonly() => return Err("the file is read-only".into()),
        // A symbolic link stays one, and the file behind it keeps its attributes.
        Some(_) => (fs::canonicalize(path)?, Attributes::of(path)?.without_times()),
        None => (path.into(), Attributes::default()),
    };
    let attributes =
        sources.iter().fold(attributes, |so_far, source| so_far.narrowed_by(&source.attributes));
    let mut file = AtomicFile::create(&target, attributes)?;
    send(data, &mut file)?;
    let lost = file.seal()?;
    if old.is_some() && !lost.is_empty() {
        return Err(
            format!("it was kept, since a new file would lack {}", lost.join(" and ")).into()
        );
    }
    file.commit(true, old.is_some())?;
    match lost.is_empty() {
        true => Ok(()),
        false => Err(format!("it lacks the source's rights: {}", lost.join(" and ")).into()),
    }
}
