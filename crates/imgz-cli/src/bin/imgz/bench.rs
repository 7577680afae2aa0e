//! `-b`: size and speed in memory.

use std::io::{Cursor, Read};
use std::time::{Duration, Instant};

use imgz::{Promise, Report};
use imgz_disk::{Done, Error, Input, JsonLine, Result, printable};

use crate::args::Args;
use crate::stdout::print;
use crate::words::percent;

const PATIENCE: Duration = Duration::from_millis(300);

/// Repeats `run`, which appends to `out`, and returns the speed of the best run in MB/s of the file.
fn best(
    out: &mut Vec<u8>,
    run: impl Fn(&mut Vec<u8>) -> imgz::Result<Report>,
) -> Result<(Report, f64)> {
    let (start, mut best) = (Instant::now(), Duration::MAX);
    loop {
        out.clear();
        let begun = Instant::now();
        let report = run(out)?;
        best = best.min(begun.elapsed());
        if start.elapsed() >= PATIENCE {
            let speed = report.file_bytes() as f64 / 1e6 / best.as_secs_f64().max(1e-9);
            return Ok((report, speed));
        }
    }
}

pub fn measure(args: &Args, input: &mut Input<'_>) -> Result<Done> {
    let threads = args.threads();
    let (mut file, mut archive, mut restored) = (Vec::new(), Vec::new(), Vec::new());
    input.read_to_end(&mut file)?;
    let (report, there) = best(&mut archive, |out| {
        imgz::compress(Cursor::new(&file), out, &args.encode_options(threads))
    })?;
    let (_, back) = best(&mut restored, |out| {
        imgz::decompress(&archive[..], out, &args.decode_options(threads))
    })?;
    if report.promise() == Promise::Identical && restored != file {
        return Err(Error::refused("the restored bytes differ from the file"));
    }
    let level = args.level().get();
    print(&if args.json {
        let tenths = |speed: f64| (10.0 * speed).round() / 10.0;
        let line = JsonLine::default()
            .with_name("file", input.path())
            .with("level", level)
            .with("method", args.method.first().map(|method| method.to_string()))
            .with("threads", threads)
            .with("compress_mb_s", tenths(there))
            .with("restore_mb_s", tenths(back));
        format!("{}\n", line.with_report(&report))
    } else {
        let (name, from, to) =
            (printable(input.path()), report.file_bytes(), report.archive_bytes());
        let share = percent(to, from);
        let effort = args.method.first().map_or(format!("-{level}"), |method| method.to_string());
        format!(
            "{name}: {effort} -T{threads}: {share} ({from} => {to} bytes), compress {there:.1} MB/s, restore {back:.1} MB/s\n"
        )
    })?;
    let mut done = Done::default();
    done.report = Some(report);
    Ok(done)
}
