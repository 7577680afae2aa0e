//! Finds the files to work on, one at a time, so that a tree of any size takes little memory.

use std::fs::{self, FileType, ReadDir};
use std::io;
use std::path::{Path, PathBuf};

use imgz_cli::{AtomicFile, is_same_file};

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::filelist::{self, Names};

pub const SUFFIX: &str = "imgz";

pub struct Job {
    pub path: PathBuf,
    /// Whether the user named it, as against a folder around it.
    pub is_named: bool,
    /// The reason to skip it, if there is one.
    pub skip: Outcome<Option<&'static str>>,
}

pub fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn has_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == SUFFIX)
}

pub struct Jobs<'a> {
    args: &'a Args,
    names: Names<'a>,
    folders: Vec<(PathBuf, ReadDir)>,
}

impl<'a> Jobs<'a> {
    pub fn new(args: &'a Args) -> Self {
        let names = args
            .files
            .iter()
            .cloned()
            .map(Ok)
            .chain(args.filelist.iter().flat_map(|list| filelist::names(list)));
        Self { args, names: Box::new(names), folders: Vec::new() }
    }

    /// Makes a job of a file, or opens a folder.
    fn visit(&mut self, path: PathBuf, kind: io::Result<FileType>, is_named: bool) -> Option<Job> {
        let args = self.args;
        // Whoever names both ends, or changes no file, means that very input.
        let is_meant = is_named
            && (args.force
                || args.stdout
                || args.output.is_some()
                || args.test
                || args.prints_results());
        let kind = kind.and_then(|kind| {
            if kind.is_symlink() && is_meant {
                Ok(fs::metadata(&path)?.file_type())
            } else {
                Ok(kind)
            }
        });
        let is_report =
            |report: &Path| report.file_name() == path.file_name() && is_same_file(report, &path);
        let skip = match kind {
            Err(error) => Err(error.into()),
            Ok(kind) if kind.is_dir() && !args.recursive => {
                Err(Failure::new("is a folder; use -r to go through it"))
            }
            Ok(kind) if kind.is_dir() => {
                if !is_named
                    && args
                        .output_dir_mirror
                        .as_ref()
                        .is_some_and(|mirror| is_same_file(mirror, &path))
                {
                    return None;
                }
                match fs::read_dir(&path) {
                    Ok(entries) => {
                        self.folders.push((path, entries));
                        return None;
                    }
                    Err(error) => Err(error.into()),
                }
            }
            Ok(_)
                if AtomicFile::is_temporary(&path) && !is_named
                    || args.report.as_deref().is_some_and(is_report) =>
            {
                return None;
            }
            Ok(_) if is_meant => Ok(None),
            Ok(kind) if kind.is_symlink() => Ok(Some("it is a symbolic link")),
            Ok(kind) if !kind.is_file() => Ok(Some("it is not a regular file")),
            Ok(_) if !args.reads_archives() && has_suffix(&path) => {
                Ok(Some("it already ends in .imgz"))
            }
            Ok(_) if args.reads_archives() && !has_suffix(&path) && !is_named => {
                Ok(Some("it does not end in .imgz"))
            }
            Ok(_) => Ok(None),
        };
        Some(Job { path, is_named, skip })
    }
}

impl Iterator for Jobs<'_> {
    type Item = Job;

    fn next(&mut self) -> Option<Job> {
        loop {
            let job = match self.folders.last_mut().map(|(_, entries)| entries.next()) {
                Some(Some(Ok(entry))) => self.visit(entry.path(), entry.file_type(), false),
                Some(end) => {
                    let (path, _) = self.folders.pop()?;
                    end.and_then(Result::err).map(|error| Job {
                        path,
                        is_named: false,
                        skip: Err(error.into()),
                    })
                }
                None => match self.names.next()? {
                    Ok(path) if is_stdio(&path) => {
                        Some(Job { path, is_named: true, skip: Ok(None) })
                    }
                    Ok(path) => {
                        let kind = fs::symlink_metadata(&path).map(|metadata| metadata.file_type());
                        self.visit(path, kind, true)
                    }
                    Err((path, error)) => {
                        Some(Job { path, is_named: true, skip: Err(error.into()) })
                    }
                },
            };
            if job.is_some() {
                return job;
            }
        }
    }
}
