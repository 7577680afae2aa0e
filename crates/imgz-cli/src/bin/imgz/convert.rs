//! Compresses, restores or checks one file.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use imgz::{DecodeOptions, ErrorKind, Promise, Report};
use imgz_cli::{is_same_file, sync_name};

use crate::args::Args;
use crate::console::Done;
use crate::failure::{Failure, Outcome};
use crate::input::{Input, claim};
use crate::output::{Folders, Output, destination};

/// Compresses or restores.
pub fn convert(
    args: &Args,
    input: &mut Input<'_>,
    threads: usize,
    folders: &Folders,
) -> Outcome<Done> {
    let path = destination(args, input.path)?;
    if let Some(path) = &path {
        folders.prepare(args, input.path, path)?;
        if args.resume
            && let Some(report) = finish_earlier(args, input, path, threads)?
        {
            return Ok(Done {
                report: Some(report),
                output: Some(path.clone()),
                was_current: true,
                notes: Vec::new(),
            });
        }
    }
    let mut output = Output::open(args, input, path.as_deref())?;
    if !args.decompress || args.salvage || input.metadata.is_some() {
        input.start()?;
    }
    let report = output.fill(|output| match (args.decompress, args.salvage) {
        (false, _) => imgz::compress(&mut *input, output, &args.encode_options(threads)),
        (true, false) => imgz::decompress(&mut *input, output, &args.decode_options(threads)),
        (true, true) => imgz::salvage(&mut *input, output, &args.decode_options(threads)),
    })?;
    let mut written = args.rm.then(|| output.reopen()).transpose()?;
    if let Some(written) = &mut written {
        let options = args.decode_options(threads);
        compare(args, input, written, &report, &options).map_err(|error| {
            Failure::new(format_args!("its output failed the check, so it was kept: {error}"))
        })?;
    }
    input.check_unchanged()?;
    output.commit(args.rm)?;
    if args.rm {
        remove(input)?;
    }
    if report.damage().len() > 0 {
        return Err(Failure::damaged(
            "the archive is damaged, and the output is incomplete",
            report.damage(),
        ));
    }
    let notes = misnamed(args, &report).into_iter().collect();
    Ok(Done { report: Some(report), output: path, was_current: false, notes })
}

/// A note for whoever expects `-d -o OUT` to convert to the format of OUT's suffix.
fn misnamed(args: &Args, report: &Report) -> Option<String> {
    let suffix = args.output.as_ref().filter(|_| args.decompress)?.extension()?.to_str()?;
    let expected = match suffix.to_ascii_lowercase().as_str() {
        "png" => "png",
        "npy" => "npy",
        "tif" | "tiff" => "tiff",
        "pnm" | "pam" | "pgm" | "ppm" => "pnm",
        _ => return None,
    };
    let format = report.format();
    (format != expected && format != "unknown").then(|| {
        format!("the output is the original, in {format} format; --export converts to .{suffix}")
    })
}

fn remove(input: &Input<'_>) -> Outcome<()> {
    input.check_unchanged()?;
    fs::remove_file(input.path).map_err(|error| {
        Failure::new(format_args!("its output is complete, but it cannot be removed: {error}"))
    })
}

/// If an earlier run left an output with the input's time and the right size, does what that run
/// may not have got to, and returns the archive's report.
fn finish_earlier(
    args: &Args,
    input: &mut Input<'_>,
    path: &Path,
    threads: usize,
) -> Outcome<Option<Report>> {
    let (Some(ours), Ok(theirs)) = (input.metadata.clone(), fs::symlink_metadata(path)) else {
        return Ok(None);
    };
    if !theirs.is_file() || ours.modified()? != theirs.modified()? || is_same_file(input.path, path)
    {
        return Ok(None);
    }
    let mut earlier = File::open(path)?;
    let (listed, file_len) = if args.decompress {
        (imgz::list(input.start()?), theirs.len())
    } else {
        (imgz::list(&earlier), ours.len())
    };
    let Ok(Ok([report])) = listed.map(<[Report; 1]>::try_from) else { return Ok(None) };
    // Without the identical file there is nothing to compare, so nothing is removed on its word.
    let is_rewritten = report.promise() == Promise::Pixels && !args.decompress;
    if (is_rewritten && (args.rm || !args.pixels))
        || (!is_rewritten && report.file_bytes() != file_len)
    {
        return Ok(None);
    }
    if args.rm {
        claim(&earlier)?;
        if compare(args, input, &mut earlier, &report, &args.decode_options(threads)).is_err() {
            return Ok(None);
        }
        earlier
            .sync_all()
            .and_then(|()| sync_name(path))
            .map_err(|error| Failure::writing(path, &error))?;
        remove(input)?;
    }
    Ok(Some(report))
}

/// Decodes whichever of the two is the archive, and compares the result with the other.
fn compare(
    args: &Args,
    input: &mut Input<'_>,
    output: &mut File,
    report: &Report,
    options: &DecodeOptions,
) -> io::Result<()> {
    input.stop_counting();
    input.rewind()?;
    output.rewind()?;
    if report.promise() == Promise::Pixels && !args.decompress {
        return Ok(imgz::decompress(output, io::sink(), options).map(drop)?);
    }
    let (archive, file): (&mut dyn Read, &mut dyn Read) =
        if args.decompress { (input, output) } else { (output, input) };
    imgz::decompress(archive, Comparer { expected: file, buffer: Vec::new() }, options)?;
    if file.read(&mut [0])? == 0 { Ok(()) } else { Err(differs()) }
}

fn differs() -> io::Error {
    io::Error::other("the restored bytes differ from the file")
}

struct Comparer<'a> {
    expected: &'a mut dyn Read,
    buffer: Vec<u8>,
}

impl Write for Comparer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.resize(bytes.len().min(256 << 10), 0);
        self.expected.read_exact(&mut self.buffer)?;
        if bytes.starts_with(&self.buffer) { Ok(self.buffer.len()) } else { Err(differs()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Checks an archive. If it is damaged and can be read again, finds all the damage.
pub fn test(args: &Args, input: &mut Input<'_>, threads: usize) -> Outcome<Done> {
    let options = args.decode_options(threads);
    match imgz::decompress(&mut *input, io::sink(), &options) {
        Ok(report) => Ok(Done { report: Some(report), ..Done::default() }),
        Err(error)
            if !matches!(error.kind(), ErrorKind::Io | ErrorKind::Limit)
                && input.rewind().is_ok() =>
        {
            input.stop_counting();
            let found = imgz::salvage(input, io::sink(), &options);
            Err(Failure::damaged(error, found.iter().flat_map(Report::damage)))
        }
        Err(error) => Err(error.into()),
    }
}
