//! Opens a task's inputs, and finds the GIFs in files that hold several.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use imgz_gif::{Reader, Writer};

use crate::command::{ChangeKind, Command, Input, Reading};
use crate::failure::{InFile, Result};
use crate::files::{Kind, Source};

/// An input with its bytes.
pub struct Opened {
    pub input: Input,
    pub source: Source,
    /// The same for the inputs of each of its changes.
    pub insertions: Vec<Vec<Opened>>,
}

#[derive(Default)]
pub struct Opener {
    /// Every file so far, and where its next GIF starts.
    files: HashMap<Option<PathBuf>, (Source, u64)>,
    pub sources: Vec<Source>,
    /// What `--ignore-errors` passed over.
    pub damage: Vec<String>,
}

impl Opener {
    /// With `may_salvage`, a damaged GIF stands for the frames before its damage.
    pub fn open(
        &mut self,
        inputs: &[Input],
        command: &Command,
        may_salvage: bool,
    ) -> Result<Vec<Opened>> {
        let mut opened = Vec::new();
        for input in inputs {
            let mut parts = self.parts(input, command)?;
            for part in parts.iter_mut().filter(|part| may_salvage && part.kind == Kind::Gif) {
                *part = self.salvaged(part, command).in_file(&part.name)?;
            }
            // Selections and changes are for the last GIF of several.
            let (last, first) = (parts.pop(), opened.len());
            let plain = Input {
                selections: Vec::new(),
                changes: Vec::new(),
                additions: Vec::new(),
                ..input.clone()
            };
            opened.extend(parts.into_iter().map(|source| Opened {
                input: plain.clone(),
                source,
                insertions: Vec::new(),
            }));
            let mut insertions = Vec::new();
            for change in &input.changes {
                if change.inputs.is_empty() && change.kind != ChangeKind::Delete {
                    return Err(
                        "--append, --insert-before and --replace need a GIF to put in".into()
                    );
                }
                insertions.push(self.open(&change.inputs, command, may_salvage)?);
            }
            let rest = Input { additions: Vec::new(), ..input.clone() };
            opened.extend(last.map(|source| Opened { input: rest, source, insertions }));
            opened[first].input.additions.clone_from(&input.additions);
        }
        Ok(opened)
    }

    /// One or more sources for an input.
    fn parts(&mut self, input: &Input, command: &Command) -> Result<Vec<Source>> {
        if !self.files.contains_key(&input.path) {
            let source = Source::new(input.path.as_deref())?;
            self.sources.push(source.clone());
            self.files.insert(input.path.clone(), (source, 0));
        }
        let (file, start) = self.files.get_mut(&input.path).expect("it was just added");
        if input.reading == Reading::Whole || file.kind != Kind::Gif {
            return Ok(vec![file.clone()]);
        }
        let mut parts = Vec::new();
        while *start < file.bytes && (parts.is_empty() || input.reading == Reading::All) {
            let len = || {
                let mut reader = Reader::new(file.open_at(*start)?, command.limits)?;
                while reader.next_frame()?.is_some() {}
                Result::Ok(reader.bytes_read())
            };
            let end = *start + len().in_file(&file.name)?;
            parts.push(file.part(std::mem::replace(start, end)..end));
        }
        if parts.is_empty() { Err("holds no more GIFs").in_file(&file.name) } else { Ok(parts) }
    }

    fn salvaged(&mut self, source: &Source, command: &Command) -> Result<Source> {
        let (mut reader, mut frames) = (Reader::new(source.open()?, command.limits)?, Vec::new());
        let error = loop {
            match reader
                .next_frame()
                .and_then(|frame| frame.map(|frame| frame.bitmap().map(|_| frame)).transpose())
            {
                Ok(Some(frame)) => frames.push(frame),
                Ok(None) => return Ok(source.clone()),
                Err(error)
                    if error.kind() == imgz_gif::ErrorKind::Corrupt && !frames.is_empty() =>
                {
                    break error;
                }
                Err(error) => return Err(error.into()),
            }
        };
        self.damage.push(format!("{}: {error}; only the frames before it were used", source.name));
        let mut writer = Writer::new(Vec::new(), reader.screen())?;
        frames.iter().try_for_each(|frame| writer.write(frame))?;
        Ok(source.with_bytes(Arc::from(writer.finish(&[])?)))
    }
}
