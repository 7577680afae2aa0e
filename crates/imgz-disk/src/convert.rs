//! One input to one output.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::Path;

use imgz::Report;

use crate::atomic::folder_of;
use crate::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Input;
use crate::lock::{self, Claim};
use crate::outcome::{Done, check_nothing_lost};
use crate::output::{Output, Target, check_distinct};
use crate::plan::{Action, Plan, Resume};
use crate::printable::{member_path, printable};
use crate::system;

/// An output that is in place.
pub struct Placed {
    pub done: Done,
    /// The attributes that it lacks.
    pub lost: Vec<String>,
    /// These keep other runs from removing the output, until the source has been removed.
    _file: Option<File>,
    _claim: Option<Claim>,
}

impl Placed {
    fn new(report: Report, output: Option<&Path>, was_current: bool, lost: Vec<String>) -> Self {
        let done = Done {
            report: Some(report),
            output: output.map(Path::to_owned),
            was_current,
            notes: Vec::new(),
        };
        Self { done, lost, _file: None, _claim: None }
    }
}

impl Plan {
    /// Does the plan's action with one input. It removes nothing.
    pub fn convert(&self, input: &mut Input<'_>, target: Target<'_>) -> Result<Done> {
        let placed = self.place(input, target)?;
        check_nothing_lost(&placed.lost).map(|()| placed.done)
    }

    fn check_exact_copy_stays(&self, report: &Report) -> Result<()> {
        match report.bound() {
            Some(bound) if self.remove && !self.action.reads_archives() => {
                Err(Error::refused(format_args!("it is not removed for an archive with {bound}")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn place(&self, input: &mut Input<'_>, target: Target<'_>) -> Result<Placed> {
        if self.action == Action::Test {
            return Ok(Placed::new(self.test(input)?, None, false, Vec::new()));
        }
        let is_compare = self.action == Action::Compare;
        let looks = is_compare || self.resume != Resume::Never;
        let Some(path) = target.resolved().filter(|_| looks) else {
            return match is_compare {
                true => Err(Error::refused("it has no archive on disk to compare with")),
                false => self.write(input, target),
            };
        };
        if fs::symlink_metadata(&path).is_ok_and(|there| there.is_file()) {
            match self.keep_current(input, &path) {
                Err(error) if error.kind() == ErrorKind::Differs && self.force && !is_compare => {
                    input.rewind()?;
                }
                kept => return kept,
            }
        } else if is_compare {
            return Err(missing(&path));
        }
        self.write(input, target)
    }

    fn write(&self, input: &mut Input<'_>, target: Target<'_>) -> Result<Placed> {
        let path = target.path().map(Path::to_owned);
        let mut output = Output::open(target, input, input.attributes().clone(), self.force)?;
        let checks = self.remove || self.verify;
        let mut file = output.file().filter(|_| checks).map(File::try_clone).transpose()?;
        if self.remove && file.is_none() {
            return Err(Error::refused("it is removed only if its output is a regular file"));
        }
        if input.is_pipe() && (file.is_some() || self.action == Action::Salvage) {
            input.start()?;
        }
        let report = output.fill(|output| match self.action {
            Action::Restore => imgz::decompress(&mut *input, output, &self.decode),
            Action::Salvage => imgz::salvage(&mut *input, output, &self.decode),
            _ if input.is_pipe() => imgz::compress_stream(&mut *input, output, &self.encode),
            _ => imgz::compress(&mut *input, output, &self.encode),
        })?;
        if let Some(file) = &mut file {
            self.verify(input, file, report.promise())?;
        }
        self.check_exact_copy_stays(&report)?;
        input.check_unchanged()?;
        let lost = output.commit(self.remove || self.sync)?;
        if report.damage().len() > 0 {
            let error = Error::new(
                ErrorKind::Incomplete,
                "the archive is damaged, and the output is incomplete",
            );
            return Err(error.with_details(losses(&report)));
        }
        Ok(Placed { _file: file, ..Placed::new(report, path.as_deref(), false, lost) })
    }

    /// Fails unless the file at `path` is current. Does what an earlier run may not have got to.
    pub(crate) fn keep_current(&self, input: &mut Input<'_>, path: &Path) -> Result<Placed> {
        let unreadable =
            |error| Error::from(error).after(format_args!("cannot read {}", printable(path)));
        let mut file = File::open(path).map_err(unreadable)?;
        let claim = match self.remove {
            true => check_distinct(input, &file, path)
                .and_then(|()| lock::claim(path, &file, self.force).map(Some))?,
            false => None,
        };
        let report = match self.compare(input.start()?, &mut file) {
            Err(error) if error.kind() == ErrorKind::Differs => {
                check_distinct(input, &file, path)?;
                return Err(differs(path, error));
            }
            compared => compared?,
        };
        input.check_unchanged()?;
        let lost = match input.is_named_file() {
            true => self.refresh(input.attributes(), &file, path)?,
            false => Vec::new(),
        };
        self.check_exact_copy_stays(&report)?;
        if self.remove {
            system::sync_file(path, &file)
                .and_then(|()| system::sync_folder(folder_of(path)))
                .map_err(|error| Error::writing(path, error))?;
        }
        Ok(Placed { _claim: claim, ..Placed::new(report, Some(path), true, lost) })
    }

    /// Brings a current output's attributes up to date, and names those that it lacks.
    fn refresh(&self, source: &Attributes, output: &File, path: &Path) -> Result<Vec<String>> {
        let now = Attributes::of_open(output)?;
        if self.action == Action::Compare {
            return Ok(source.missing_from(&now).into_iter().collect());
        }
        let mut wanted = self.attributes_over(source.clone(), &now, path)?;
        if self.keeps_access() {
            wanted.modified = now.modified;
        }
        if wanted.is_met_by(&now) {
            return Ok(Vec::new());
        }
        Ok(wanted.give_to(&system::open_for_attributes(path)?)?)
    }

    /// Whether an output that exists keeps its own access. A restored file is the user's again, so
    /// what was set on it since stays, while an archive follows its source.
    pub(crate) fn keeps_access(&self) -> bool {
        self.action.reads_archives() && !self.force
    }

    /// What an output at `path` that has `now` is to have. Without force it loses no tag.
    pub(crate) fn attributes_over(
        &self,
        source: Attributes,
        now: &Attributes,
        path: &Path,
    ) -> Result<Attributes> {
        if self.force {
            return Ok(source);
        }
        let wanted = source.keeping_tags_of(now);
        let wanted =
            wanted.map_err(|tag| differs(path, format_args!("has another value for {tag}")))?;
        Ok(if self.keeps_access() { wanted.with_access_of(now) } else { wanted })
    }

    /// Checks an archive. If it is damaged and can be read again, finds all the damage.
    fn test(&self, input: &mut Input<'_>) -> Result<Report> {
        use imgz::ErrorKind::{Corrupt, NotImgz, Truncated, Unsupported};
        imgz::decompress(&mut *input, io::sink(), &self.decode).map_err(|error| {
            if matches!(error.kind(), Corrupt | NotImgz | Truncated | Unsupported)
                && input.rewind().is_ok()
            {
                let found = imgz::salvage(input, io::sink(), &self.decode);
                return Error::from(error).with_details(found.iter().flat_map(losses));
            }
            error.into()
        })
    }
}

/// What a salvage found: the archive's damaged parts, and then what the file lacks for that.
fn losses(report: &Report) -> Vec<String> {
    let mut lines = Vec::from_iter(report.damage().map(|damage| damage.to_string()));
    lines.extend(report.lost().iter().map(|lost| match lost.end {
        u64::MAX => format!("the file is lost from byte {} on", lost.start),
        end => format!("bytes {}..{end} of the file are lost", lost.start),
    }));
    let name = |member: imgz::Member| printable(member_path(&member));
    lines
        .extend(report.lost_members().map(|member| format!("the member {} is lost", name(member))));
    lines
}

/// The output at `path` is not what it should be, in the way that `how` says.
pub fn differs(path: &Path, how: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Differs, format_args!("{} {how}", printable(path)))
}

pub fn missing(path: &Path) -> Error {
    Error::new(ErrorKind::Incomplete, format_args!("{} is missing", printable(path)))
}
