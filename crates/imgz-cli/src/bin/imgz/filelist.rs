//! `--filelist`: names from a file, as shells, `find` and Windows programs write them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::jobs::is_stdio;

/// Names, or the name that an error is about.
pub type Names<'a> = Box<dyn Iterator<Item = Result<PathBuf, (PathBuf, io::Error)>> + Send + 'a>;

pub fn names(list: &Path) -> Names<'_> {
    let (reader, end) = match open(list) {
        Ok(opened) => opened,
        Err(error) => return Box::new(std::iter::once(Err((list.into(), error)))),
    };
    let mut has_failed = false;
    let lines = reader
        .split(end)
        .take_while(move |line| !std::mem::replace(&mut has_failed, line.is_err()));
    Box::new(lines.filter_map(move |line| match line {
        Ok(mut name) => {
            name.pop_if(|last| *last == b'\r' && end == b'\n');
            // A line of only spaces is blank too, unless a file has that name.
            let is_blank = name.trim_ascii().is_empty();
            let path = (!name.is_empty()).then(|| path(name))?;
            (!is_blank || path.is_ok()).then_some(path)
        }
        Err(error) => Some(Err((list.into(), error))),
    }))
}

/// The list without any byte order mark, and the byte that ends its names.
fn open(list: &Path) -> io::Result<(Box<dyn BufRead + Send>, u8)> {
    let source: Box<dyn Read + Send> =
        if is_stdio(list) { Box::new(io::stdin()) } else { Box::new(File::open(list)?) };
    let mut reader = BufReader::new(source);
    let end = match reader.fill_buf()? {
        [0xff, 0xfe, ..] => return Ok((from_utf16(reader, u16::from_le_bytes)?, b'\n')),
        [0xfe, 0xff, ..] => return Ok((from_utf16(reader, u16::from_be_bytes)?, b'\n')),
        [0xef, 0xbb, 0xbf, ..] => {
            reader.consume(3);
            b'\n'
        }
        // No name holds a zero, so this is the output of `find -print0`.
        start if start.contains(&0) && !is_bare_utf16(start) => 0,
        start if start.contains(&0) => return Err(bad_utf16()),
        _ => b'\n',
    };
    Ok((Box::new(reader), end))
}

/// Read as names that end in zeros, UTF-16 without its mark would name a file for every letter.
fn is_bare_utf16(start: &[u8]) -> bool {
    let zeros = start.iter().filter(|&&byte| byte == 0).count();
    start[0] == 0 || start.windows(2).any(|pair| pair == b"\n\0") || 2 * zeros >= start.len().max(6)
}

fn bad_utf16() -> io::Error {
    io::Error::other(
        "it seems to be UTF-16, but is damaged or has no byte order mark; save it as UTF-8",
    )
}

fn from_utf16(
    mut reader: impl Read,
    unit: fn([u8; 2]) -> u16,
) -> io::Result<Box<dyn BufRead + Send>> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    let (pairs, []) = bytes[2..].as_chunks() else { return Err(bad_utf16()) };
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    Ok(Box::new(Cursor::new(text.map_err(|_| bad_utf16())?)))
}

/// Names are taken as they stand, since a tidied one could be another file's.
fn path(name: Vec<u8>) -> Result<PathBuf, (PathBuf, io::Error)> {
    let is_wrapped =
        [name.first(), name.last()].into_iter().flatten().any(|byte| b" \t\"'".contains(byte));
    let has_return = name.contains(&b'\r');
    #[cfg(unix)]
    let name = <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(name);
    #[cfg(not(unix))]
    let name = String::from_utf8_lossy(&name).into_owned();
    let path = PathBuf::from(if name == "-" { "./-".into() } else { name });
    let is_missing =
        || path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
    let hint = match (has_return, is_wrapped) {
        (true, _) if is_missing() => "the list's lines must end in LF or CR LF",
        (_, true) if is_missing() => "spaces and quotes in the list count as part of a name",
        _ => return Ok(path),
    };
    Err((path, io::Error::other(format!("there is no such file; {hint}"))))
}
