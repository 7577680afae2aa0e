//! Works out which frames make an output, from the selections and changes of its inputs.

use imgz_gif::Extension;

use crate::command::{ChangeKind, Command, FrameOptions, Mode};
use crate::failure::{InFile, Result};
use crate::index::Index;
use crate::inputs::Opened;
use crate::surplus::Surplus;

/// A frame of an input, and what is to become of it.
#[derive(Clone)]
pub struct Pick {
    pub number: usize,
    pub options: FrameOptions,
    pub additions: Vec<Extension>,
}

/// Frames in a row that come from one input.
pub struct Scene<'a> {
    pub opened: &'a Opened,
    pub picks: Vec<Pick>,
    /// Whether the input ends with this scene.
    pub is_last: bool,
}

pub struct Script<'a> {
    pub scenes: Vec<Scene<'a>>,
    pub surplus: Surplus<'a>,
}

impl<'a> Script<'a> {
    /// With `thorough`, every frame is decoded to find any damage.
    pub fn new(inputs: &'a [Opened], command: &Command, thorough: bool) -> Result<Self> {
        let mut script = Self { scenes: Vec::new(), surplus: Surplus::default() };
        for opened in inputs {
            script
                .add(opened, command.mode == Mode::Batch, command, thorough)
                .in_file(&opened.source.name)?;
        }
        Ok(script)
    }

    fn add(
        &mut self,
        opened: &'a Opened,
        takes_all: bool,
        command: &Command,
        thorough: bool,
    ) -> Result<()> {
        let Opened { input, source, insertions } = opened;
        let index = Index::new(&mut source.open()?, command.limits, thorough)?;
        match (index.has_trailer, index.surplus_start) {
            (true, _) => {}
            (false, None) => command.warn(&format!(
                "{}: the file has no trailer, so it may have been cut short",
                source.name
            )),
            (false, Some(_)) => command.warn(&format!(
                "{}: junk follows the last frame; it is kept after the trailer",
                source.name
            )),
        }
        self.surplus.0.extend(index.surplus_start.map(|start| (source, start)));
        let picks = picks(&index, opened, takes_all)?;

        // Each change's frames go in before a frame of the input, or at its end.
        let (mut is_deleted, mut insertions_at) = (vec![false; index.frames], Vec::new());
        for (change, inserted) in input.changes.iter().zip(insertions) {
            let mut place = (change.kind == ChangeKind::Append).then_some(usize::MAX);
            for text in &change.places {
                let frames = index.selected(text)?;
                place = frames.iter().copied().min();
                frames
                    .into_iter()
                    .for_each(|frame| is_deleted[frame] |= change.kind != ChangeKind::InsertBefore);
            }
            insertions_at.push((
                place.ok_or("a change of frames needs a selection such as '#0'")?,
                inserted,
            ));
        }
        let mut scene = Vec::new();
        for pick in picks.into_iter().map(Some).chain([None]) {
            let number = pick.as_ref().map_or(usize::MAX, |pick| pick.number);
            for (_, inserted) in insertions_at.extract_if(.., |(place, _)| *place == number) {
                if !inserted.is_empty() && !scene.is_empty() {
                    self.scenes.push(Scene {
                        opened,
                        picks: std::mem::take(&mut scene),
                        is_last: false,
                    });
                }
                for other in inserted {
                    self.add(other, false, command, true).in_file(&other.source.name)?;
                }
            }
            scene.extend(pick.filter(|pick| !is_deleted[pick.number]));
        }
        self.scenes.push(Scene { opened, picks: scene, is_last: true });
        if index.frames > 0 && self.scenes.iter().all(|scene| scene.picks.is_empty()) {
            return Err("no frame would be left".into());
        }
        Ok(())
    }
}

/// The frames that an input's selections take, in order. With `takes_all`, as in a batch, that is
/// every frame, and selections only say which are changed.
pub fn picks(index: &Index, Opened { input, .. }: &Opened, takes_all: bool) -> Result<Vec<Pick>> {
    let pick = |number, options| Pick { number, options, additions: Vec::new() };
    let mut picks = Vec::new();
    if takes_all || input.selections.is_empty() {
        picks.extend((0..index.frames).map(|number| pick(number, input.options)));
    }
    for selection in &input.selections {
        let mut additions = selection.additions.clone();
        for number in index.selected(&selection.text)? {
            let pick = Pick {
                additions: std::mem::take(&mut additions),
                ..pick(number, selection.options)
            };
            if takes_all { picks[number] = pick } else { picks.push(pick) }
        }
    }
    if let Some(first) = picks.first_mut() {
        first.additions.splice(..0, input.additions.iter().cloned());
    }
    Ok(picks)
}
