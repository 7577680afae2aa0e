//! `--filelist`: names from a file, as shells, `find` and Windows programs write them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use imgz_disk::{Name, is_stdio};

/// The names in `list`, which end in zero bytes with `is_null`, and else in line ends.
pub fn names(list: &Path, is_null: bool) -> Box<dyn Iterator<Item = Name> + Send> {
    let list = list.to_owned();
    let source: Box<dyn Read + Send> = match is_stdio(&list) {
        true => Box::new(io::stdin()),
        false => match File::open(&list) {
            Ok(file) => Box::new(file),
            Err(error) => return Box::new(std::iter::once(Err((list, error)))),
        },
    };
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source);
    let mut has_failed = false;
    let lines = BufReader::new(text)
        .split(if is_null { 0 } else { b'\n' })
        .map(|line| line.and_then(without_zeros))
        .take_while(move |line| !std::mem::replace(&mut has_failed, line.is_err()));
    Box::new(lines.filter_map(move |line| match line {
        Ok(mut name) => {
            name.pop_if(|last| *last == b'\r' && !is_null);
            // A line of only spaces is blank too, unless a file has that name.
            let is_blank = name.trim_ascii().is_empty();
            let path = (!name.is_empty()).then(|| path(name))?;
            (!is_blank || path.is_ok()).then_some(path)
        }
        Err(error) => Some(Err((list.clone(), error))),
    }))
}

fn without_zeros(line: Vec<u8>) -> io::Result<Vec<u8>> {
    if !line.contains(&0) {
        return Ok(line);
    }
    Err(io::Error::other(
        "it holds zero bytes; give --null for a list from find -print0, and save UTF-16 with a byte order mark",
    ))
}

/// Names are taken as they stand, since a tidied one could be another file's.
fn path(name: Vec<u8>) -> Name {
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
