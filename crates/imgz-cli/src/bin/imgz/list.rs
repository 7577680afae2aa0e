//! `-l`: what archives hold.

use imgz_cli::printable;

use crate::args::Args;
use crate::console::{Done, coding, percent};
use crate::failure::Outcome;
use crate::input::Input;
use crate::json;
use crate::output::print;

fn row([archive, file, share, format, promise, coding, name]: [&str; 7]) -> Outcome<()> {
    print(&format!(
        "{archive:>12} {file:>12} {share:>7}  {format:<7}  {promise:<9}  {coding:<28}  {name}\n"
    ))
}

/// Prints the table's heading, if there is to be a table.
pub fn heading(args: &Args) -> Outcome<()> {
    if args.list && !args.json {
        row(["archive", "original", "size", "format", "promise", "coding", "name"])
    } else {
        Ok(())
    }
}

/// Prints a line for each stream.
pub fn list(args: &Args, input: &mut Input<'_>) -> Outcome<Done> {
    let mut reports = imgz::list(input.start()?)?;
    for report in &reports {
        let (archive, file) = (report.archive_bytes(), report.file_bytes());
        if args.json {
            print(&json::line(&[("file", json::string(input.path))], Some(report)))?;
        } else {
            let (share, promise) = (percent(archive, file), report.promise().name());
            row([
                &archive.to_string(),
                &file.to_string(),
                &share,
                report.format(),
                promise,
                &coding(report),
                &printable(input.path),
            ])?;
        }
    }
    Ok(Done { report: reports.pop().filter(|_| reports.is_empty()), ..Done::default() })
}
