//! `-l`: what archives hold.

use imgz::{Member, Original};
use imgz_disk::{Done, Error, Input, JsonLine, Result, member_path, printable};

use crate::args::Args;
use crate::parts;
use crate::stdout::print;
use crate::words::{coding, percent};

/// The table of archives, or their JSON lines.
#[derive(Default)]
pub struct Listing {
    is_json: bool,
    rows: u64,
    archive_bytes: u64,
    file_bytes: u64,
}

fn row([archive, file, share, format, promise, coding, name]: [&str; 7]) -> Result<()> {
    print(&format!(
        "{archive:>12} {file:>12} {share:>7}  {format:<7}  {promise:<9}  {coding:<28}  {name}\n"
    ))
}

fn sized_row(archive: u64, file: u64, [format, promise, coding, name]: [&str; 4]) -> Result<()> {
    row([
        &archive.to_string(),
        &file.to_string(),
        &percent(archive, file),
        format,
        promise,
        coding,
        name,
    ])
}

impl Listing {
    pub fn new(is_json: bool) -> Self {
        Self { is_json, ..Self::default() }
    }

    /// Prints a line for each stream.
    pub fn add(&mut self, args: &Args, input: &mut Input<'_>) -> Result<Done> {
        let mut reports = imgz::list(input.start()?)?;
        for report in &reports {
            if self.is_json {
                let line = JsonLine::default().with_name("file", input.path()).with_report(report);
                let picture = parts::open(args, input.start()?).and_then(|mut it| {
                    it.picture(args.series.unwrap_or(0), args.overview.unwrap_or(0))
                });
                let is_chosen = args.series.or(args.overview).is_some() || !args.member.is_empty();
                let line = match picture {
                    Ok(picture) => line.with_picture(&picture),
                    Err(error) if is_chosen => return Err(error.into()),
                    Err(error) => line.with("no_picture", error.to_string()),
                };
                print(&format!("{line}\n"))?;
                continue;
            } else if self.rows == 0 {
                row(["archive", "original", "size", "format", "promise", "coding", "name"])?;
            }
            let (archive, file) = (report.archive_bytes(), report.file_bytes());
            sized_row(
                archive,
                file,
                [
                    report.format(),
                    report.promise().name(),
                    &coding(report),
                    &printable(input.path()),
                ],
            )?;
            self.rows += 1;
            self.archive_bytes += archive;
            self.file_bytes = self.file_bytes.saturating_add(file);
        }
        let mut done = Done::default();
        done.report = reports.pop().filter(|_| reports.is_empty());
        Ok(done)
    }

    /// Ends a table of several rows with their totals.
    pub fn finish(self) -> Result<()> {
        if self.rows < 2 {
            return Ok(());
        }
        sized_row(
            self.archive_bytes,
            self.file_bytes,
            ["", "", "", &format!("total of {} archives", self.rows)],
        )
    }
}

/// Prints a line for each member of a tar or zip file.
pub fn list_members(args: &Args, input: &mut Input<'_>) -> Result<Done> {
    let archive = input.path().to_owned();
    let mut original = Original::open(input.start()?, &args.decode_options(1))?;
    let members = original.members()?;
    if members.is_empty() {
        let format = original.format();
        return Err(Error::refused(format_args!(
            "it has no members: its format is {format}, not tar or zip"
        )));
    }
    let mut text =
        if args.json { String::new() } else { format!("{:>14}  {:<9}  name\n", "size", "kind") };
    for member in &members {
        text += &match args.json {
            true => {
                format!("{}\n", JsonLine::default().with_name("file", &archive).with_member(member))
            }
            false => format!(
                "{:>14}  {:<9}  {}\n",
                member.size(),
                member.kind().name(),
                printable(member_path(member))
            ),
        };
    }
    if !args.json {
        let total = members.iter().map(Member::size).fold(0, u64::saturating_add);
        text += &format!("{total:>14}  {:<9}  total of {} members\n", "", members.len());
    }
    print(&text).map(|()| Done::default())
}
