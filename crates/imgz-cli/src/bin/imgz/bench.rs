//! `-b`: size and speed in memory.

use std::io::{Cursor, Read};
use std::time::{Duration, Instant};

use imgz::{Promise, Report};
use imgz_cli::printable;

use crate::args::Args;
use crate::console::{Done, percent};
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::json;
use crate::output::print;

const PATIENCE: Duration = Duration::from_millis(300);

/// Repeats `run`, which appends to `out`, and returns the speed of the best run in MB/s of the file.
fn best(
    out: &mut Vec<u8>,
    run: impl Fn(&mut Vec<u8>) -> imgz::Result<Report>,
) -> Outcome<(Report, f64)> {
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

pub fn measure(args: &Args, input: &mut Input<'_>, threads: usize) -> Outcome<Done> {
    let (mut file, mut archive, mut restored) = (Vec::new(), Vec::new(), Vec::new());
    input.read_to_end(&mut file)?;
    let (report, there) = best(&mut archive, |out| {
        imgz::compress(Cursor::new(&file), out, &args.encode_options(threads))
    })?;
    let (_, back) = best(&mut restored, |out| {
        imgz::decompress(&archive[..], out, &args.decode_options(threads))
    })?;
    if report.promise() == Promise::Identical && restored != file {
        return Err(Failure::new("the restored bytes differ from the file"));
    }
    let level = args.level().get();
    print(&if args.json {
        let members = [
            ("file", json::string(input.path)),
            ("level", level.to_string()),
            (
                "method",
                args.method.map_or("null".into(), |method| json::string(method.to_string())),
            ),
            ("threads", threads.to_string()),
            ("compress_mb_s", format!("{there:.1}")),
            ("restore_mb_s", format!("{back:.1}")),
        ];
        json::line(&members, Some(&report))
    } else {
        let (name, from, to) = (printable(input.path), report.file_bytes(), report.archive_bytes());
        let share = percent(to, from);
        let effort = args.method.map_or(format!("-{level}"), |method| method.to_string());
        format!(
            "{name}: {effort} -T{threads}: {share} ({from} => {to} bytes), compress {there:.1} MB/s, restore {back:.1} MB/s\n"
        )
    })?;
    Ok(Done { report: Some(report), ..Done::default() })
}
