//! Turns sources into tasks that can run side by side.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::atomic::{AtomicFile, folder_of};
use crate::error::Result;
use crate::folder::OpenFolder;
use crate::input::is_stdio;
use crate::outcome::{Outcome, Status};
use crate::plan::{Action, Destination, Plan, Resume};
use crate::sources::{Kind, Name, Source, Sources};

/// A piece of a run. It must be run or finished, or the folders around it stay unfinished.
#[derive(Default)]
#[must_use]
pub struct Task {
    names: Vec<PathBuf>,
    bytes: Option<u64>,
    link: Option<PathBuf>,
    settled: Option<Outcome>,
    folders: Vec<Arc<OpenFolder>>,
}

impl Task {
    /// The names of the one file that it reads, or none.
    pub fn names(&self) -> &[PathBuf] {
        &self.names
    }

    /// The size of that file, if it is a regular one.
    pub fn bytes(&self) -> Option<u64> {
        self.bytes
    }

    /// Does the task by `plan`, which may differ from the plan that made it only in its options.
    pub fn run(self, plan: &Plan) -> Vec<Outcome> {
        let mut outcomes = plan.convert_names(&self.names);
        outcomes.extend(self.finish(plan));
        outcomes
    }

    /// Does all but the file, for a caller that has had that done, perhaps on another machine.
    pub fn finish(self, plan: &Plan) -> Vec<Outcome> {
        let mut outcomes = Vec::from_iter(self.settled);
        if let Some(link) = self.link {
            let carried = plan.carry_link(&link).map(Status::from);
            outcomes.push(Outcome::new(link, carried));
        }
        for folder in self.folders {
            OpenFolder::release(folder, &mut outcomes);
        }
        outcomes
    }
}

/// The tasks of a run. Finding them makes the mirror's folders.
pub struct Tasks {
    plan: Plan,
    sources: Sources,
    ready: VecDeque<Task>,
    /// The folders that the walk is in, from the outermost.
    open: Vec<Arc<OpenFolder>>,
    /// The files of which more hard links may turn up.
    linked: BTreeMap<(u64, u64), Task>,
    has_root: bool,
    /// The folders of named sources that have been seen to. Only their hashes are kept, as a list
    /// may name millions.
    prepared: HashSet<u64>,
    hasher: RandomState,
}

impl Plan {
    /// Finds the tasks that `names` lead to.
    pub fn tasks(&self, names: impl IntoIterator<Item = Name, IntoIter: Send + 'static>) -> Tasks {
        Tasks {
            plan: self.clone(),
            sources: self.sources(names),
            ready: VecDeque::new(),
            open: Vec::new(),
            linked: BTreeMap::new(),
            has_root: false,
            prepared: HashSet::new(),
            hasher: RandomState::new(),
        }
    }
}

impl Tasks {
    fn settle(&mut self, source: &Path, result: Result<Status>) {
        self.ready
            .push_back(Task { settled: Some(Outcome::new(source, result)), ..Task::default() });
    }

    fn leave_folders(&mut self, depth: usize) {
        if self.open.len() > depth {
            let folders = self.open.split_off(depth);
            self.ready.push_back(Task { folders, ..Task::default() });
        }
    }

    fn mirror_root(&self) -> Option<PathBuf> {
        match &self.plan.destination {
            Destination::Mirror { folder, .. } => Some(folder.clone()),
            _ => None,
        }
    }

    /// Readies the place for the output of a source that the user named.
    fn prepare(&mut self, source: &Source) -> Result<()> {
        let plan = &self.plan;
        let key = self.hasher.hash_one(source.path.parent());
        if !plan.action.writes() || is_stdio(&source.path) || self.prepared.contains(&key) {
            return Ok(());
        }
        let mut note = None;
        if let Destination::Mirror { folder: root, base } = &plan.destination
            && source.is_mirrored
        {
            if !self.has_root {
                let top =
                    if source.path.is_absolute() { source.path.ancestors().last() } else { None };
                let base = base.as_deref().or(top).unwrap_or(Path::new("."));
                note = plan.prepare_root(root, base, plan.placed(&source.path)? == *root)?;
                self.has_root = true;
            }
            plan.prepare_way(root, &source.path)?;
        }
        if plan.resume != Resume::Never
            && !matches!(source.kind, Kind::Folder)
            && let Some(output) =
                plan.target(&source.path).ok().and_then(|target| target.resolved())
        {
            AtomicFile::sweep(folder_of(&output));
        }
        self.prepared.insert(key);
        if note.is_some() {
            self.settle(&source.path, Ok(Status::Folder(note)));
        }
        Ok(())
    }

    fn enter(&mut self, source: &Source) {
        let (plan, parent) = (&self.plan, self.open.last().cloned());
        let folder = match self.mirror_root().filter(|_| source.is_mirrored) {
            Some(root) => OpenFolder::mirrored(plan, &source.path, parent.clone(), &root),
            None => Ok(OpenFolder::in_place(plan, &source.path, parent.clone())),
        };
        match folder {
            Ok(folder) => self.open.push(folder.into()),
            Err(error) => {
                // A comparison goes on, to name each source.
                match plan.action {
                    Action::Compare => {
                        self.open.push(OpenFolder::in_place(plan, &source.path, parent).into())
                    }
                    _ => self.sources.leave_folder(),
                }
                self.settle(&source.path, Err(error));
            }
        }
    }

    fn add_file(&mut self, source: Source) {
        let has_own_output = self.plan.action != Action::Test
            && matches!(self.plan.destination, Destination::Beside | Destination::Mirror { .. });
        let links = source.links.filter(|_| has_own_output);
        let mut task = links.and_then(|(file, _)| self.linked.remove(&file)).unwrap_or_default();
        if !task.names.contains(&source.path) {
            task.names.push(source.path);
        }
        task.bytes = source.bytes;
        task.folders.extend(self.open.last().cloned());
        match links {
            Some((file, count)) if (task.names.len() as u64) < count => {
                drop(self.linked.insert(file, task))
            }
            _ => self.ready.push_back(task),
        }
    }

    fn add(&mut self, source: Source) {
        self.leave_folders(source.depth);
        if source.depth == 0
            && !matches!(source.kind, Kind::Settled(_))
            && let Err(error) = self.prepare(&source)
        {
            if matches!(source.kind, Kind::Folder) {
                self.sources.leave_folder();
            }
            return self.settle(&source.path, Err(error));
        }
        match source.kind {
            Kind::File => self.add_file(source),
            Kind::Folder => self.enter(&source),
            Kind::Link => {
                let folders = Vec::from_iter(self.open.last().cloned());
                self.ready.push_back(Task { link: Some(source.path), folders, ..Task::default() });
            }
            Kind::Settled(result) => self.settle(&source.path, result),
        }
    }
}

impl Iterator for Tasks {
    type Item = Task;

    fn next(&mut self) -> Option<Task> {
        while self.ready.is_empty() {
            match self.sources.next() {
                Some(source) => self.add(source),
                None if !self.open.is_empty() => self.leave_folders(0),
                // Their other names lie outside the run.
                None => return self.linked.pop_first().map(|(_, task)| task),
            }
        }
        self.ready.pop_front()
    }
}
