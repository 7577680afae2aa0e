//! One source file under all its names: their outputs, and then their removal.

use std::fs;
use std::path::{Path, PathBuf};

use crate::atomic::folder_of;
use crate::error::{Error, ErrorKind, Result};
use crate::identity::{Stamp, is_same_file};
use crate::input::Input;
use crate::outcome::{Done, Outcome, Status, check_nothing_lost};
use crate::output::Target;
use crate::plan::{Action, Plan, Resume};
use crate::{link, lock, system};

impl Plan {
    /// Does the plan's action with one file, whose hard links are `names`. Their outputs are hard
    /// links too. No name is removed unless all can be.
    pub fn convert_names(&self, names: &[PathBuf]) -> Vec<Outcome> {
        let mut names: Vec<&Path> = names.iter().map(PathBuf::as_path).collect();
        if names.len() > 1 {
            // A stopped run may have got as far as any of them.
            names.sort_by_cached_key(|name| {
                !self.implied_path(name).is_ok_and(|path| path.is_file())
            });
        }
        let mut outcomes = Vec::new();
        let mut rest = &names[..];
        while let [first, others @ ..] = rest {
            match self.convert_first(first, others, !outcomes.is_empty()) {
                Ok(results) => {
                    let results = rest.iter().zip(results);
                    outcomes.extend(
                        results.map(|(name, result)| Outcome::new(name, result.map(Status::from))),
                    );
                    break;
                }
                Err(error) => outcomes.push(Outcome::new(first, Err(error))),
            }
            rest = others;
        }
        outcomes
    }

    /// Converts `first` and links the outputs of `others` to its own. Gives a result for each.
    fn convert_first(
        &self,
        first: &Path,
        others: &[&Path],
        has_failed: bool,
    ) -> Result<Vec<Result<Done>>> {
        let target = self.target(first).or_else(|error| {
            if self.action == Action::Test { Ok(Target::Stdout) } else { Err(error) }
        })?;
        let mut input = self.open(first)?;
        let _claim = match input.file() {
            Some(file) if self.remove && input.is_named_file() => {
                Some(lock::claim(first, file, self.force)?)
            }
            _ if self.remove => return Err(Error::refused("only a regular file is removed")),
            _ => None,
        };
        let placed = self.place(&mut input, target)?;
        let mut results = vec![Ok(placed.done.clone())];
        results.extend(others.iter().map(|name| self.link_output(&mut input, name, &placed.done)));
        let kept = |error: Error| if self.remove { error.after("it was kept") } else { error };
        if let Err(error) = check_nothing_lost(&placed.lost) {
            results[0] = Err(kept(error));
        }
        if self.remove && !has_failed && results.iter().all(Result::is_ok) {
            let names: Vec<_> = [first].into_iter().chain(others.iter().copied()).collect();
            if let Err(error) = self.check_removable(input.stamp().as_ref(), &names) {
                results[0] = Err(kept(error));
                return Ok(results);
            }
            for (name, result) in names.iter().zip(&mut results) {
                if let Err(error) = fs::remove_file(name) {
                    *result = Err(link::unremovable(error));
                }
            }
        }
        Ok(results)
    }

    /// Makes the output for `name` a hard link to the output in `first`.
    fn link_output(&self, input: &mut Input<'_>, name: &Path, first: &Done) -> Result<Done> {
        let path = self.implied_path(name)?;
        let original = first.output.as_deref().unwrap_or(&path);
        let looks = self.resume != Resume::Never || !self.action.writes();
        let was_current =
            !path.is_symlink() && is_same_file(original, &path) && (looks || self.force);
        let done = Done { output: Some(path.clone()), was_current, ..first.clone() };
        if !self.action.writes() {
            return if was_current { Ok(done) } else { self.convert(input, Target::Implied(path)) };
        }
        if !was_current {
            // A separate output that stands for the same bytes can give way to the link.
            let is_twin = looks && !self.force && path.is_file() && !path.is_symlink();
            if is_twin {
                self.keep_current(input, &path)?;
            }
            let linked =
                link::put(&path, self.force || is_twin, |path| fs::hard_link(original, path));
            if let Err(error) = linked {
                let lost = format!("its hard link ({error})");
                self.convert(input.start()?, Target::Implied(path))?;
                return check_nothing_lost(&[lost]).map(|()| done);
            }
        }
        if self.remove || self.sync {
            system::sync_folder(folder_of(&path)).map_err(|error| Error::writing(&path, error))?;
        }
        Ok(done)
    }

    /// Fails if the file with these names has changed, or has other names.
    pub(crate) fn check_removable(&self, stamp: Option<&Stamp>, names: &[&Path]) -> Result<()> {
        if let Some(stamp) = stamp {
            names.iter().try_for_each(|name| stamp.check(name))?;
        }
        let (_, links) = system::identity(names[0], &fs::symlink_metadata(names[0])?)?;
        if links > names.len() as u64 && !self.force {
            let message = "it has hard links outside this run, and would be parted from them";
            return Err(Error::new(ErrorKind::Unsafe, message));
        }
        Ok(())
    }
}
