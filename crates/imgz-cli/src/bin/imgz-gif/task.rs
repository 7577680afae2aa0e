//! Carries out one task: reads its inputs, has the work done, and delivers the results.

use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use imgz_disk::{is_same_file, printable};
use imgz_gif::{Extension, Goal, Player};

use crate::command::{Command, Mode, Task};
use crate::deliver::{Content, check_destination, deliver};
use crate::failure::{InFile, Result, say};
use crate::files::{Kind, Source, spool};
use crate::footage::Footage;
use crate::inputs::{Opened, Opener};
use crate::report::Summary;
use crate::script::Script;
use crate::surplus::Surplus;
use crate::work::{Material, Work};
use crate::{info, merge};

pub fn run(task: &Task, command: &Command, threads: usize) -> Result<()> {
    let own = task
        .inputs
        .first()
        .and_then(|input| input.path.as_deref())
        .filter(|_| command.mode == Mode::Batch);
    let destination = task.output.path.as_deref().or(own).filter(|&path| path != "-");
    let is_destination =
        |path: &PathBuf| destination.is_some_and(|destination| is_same_file(path, destination));
    let replaces_input =
        task.inputs.iter().any(|input| input.path.as_ref().is_some_and(is_destination));
    let mut opener = Opener::default();
    // The frames after the damage would be gone for good if the input were replaced.
    let inputs = opener.open(&task.inputs, command, command.ignore_errors && !replaces_input)?;
    let runner = Runner { task, command, sources: &opener.sources, threads };
    let name = match runner.sources {
        [only] => only.name.clone(),
        _ => destination.map_or("<stdout>".into(), printable),
    };
    if runner.sources.iter().any(|source| source.kind != Kind::Gif) {
        let footage = Footage::new(&inputs, &task.output, command)?;
        check_destination(destination, Content::Gif)?;
        return runner.make(Material::Footage(footage), &name, destination);
    }
    if command.info == 1 && replaces_input {
        return Err("--info would overwrite its own input".into());
    } else if command.info > 0 {
        runner.describe(&inputs, destination)?;
    }
    if command.info != 1 {
        let explodes = matches!(command.mode, Mode::Explode | Mode::ExplodeByName);
        if !explodes {
            check_destination(destination, Content::Gif)?;
        }
        // The optimiser decodes every frame of a lone input, and so finds any damage.
        let is_checked_later = (task.output.level.is_some() || task.output.goal.is_some())
            && matches!(&inputs[..], [only] if only.input.selections.is_empty() && only.input.changes.is_empty());
        let Script { scenes, surplus } = Script::new(&inputs, command, !is_checked_later)?;
        let gif = merge::merge(&scenes, &task.output, command).in_file(&name)?;
        if explodes {
            let numbers: Vec<usize> =
                scenes.iter().flat_map(|scene| &scene.picks).map(|pick| pick.number).collect();
            runner.explode(Player::new(gif, command.limits)?, &numbers, &name).in_file(&name)?;
        } else {
            runner.make(Material::Gif(gif, surplus), &name, destination)?;
        }
    }
    if opener.damage.is_empty() { Ok(()) } else { Err(opener.damage.join("; ").into()) }
}

struct Runner<'a> {
    task: &'a Task,
    command: &'a Command,
    sources: &'a [Source],
    threads: usize,
}

impl Runner<'_> {
    fn describe(&self, inputs: &[Opened], destination: Option<&Path>) -> Result<()> {
        let mut text = spool();
        for opened in inputs {
            info::describe(&mut text, opened, self.command).in_file(&opened.source.name)?;
        }
        text.rewind()?;
        if self.command.info == 1 {
            return deliver(&mut text, destination, Content::Info, self.sources);
        }
        let _ = io::copy(&mut text, &mut io::stderr().lock());
        Ok(())
    }

    fn make(&self, material: Material, name: &str, destination: Option<&Path>) -> Result<()> {
        let Self { task, command, sources, threads } = *self;
        let mut made =
            Work { output: &task.output, command, threads, material }.make().in_file(name)?;
        sources.iter().try_for_each(Source::check_unchanged)?;
        let has_target = matches!(task.output.goal, Some((Goal::Size(_), _)));
        let tells = command.verbose || has_target && !command.quiet && !command.json;
        let before = sources.iter().map(|source| source.bytes).sum();
        let summary =
            (tells || command.json).then(|| Summary::new(&mut made, before, command.limits));
        let summary = summary.transpose().in_file(name)?;
        if task.output.careful && made.result().seek(SeekFrom::End(0))? > before {
            command.warn(&format!("{name}: with --careful the result is larger than the input"));
        }
        made.result().rewind()?;
        deliver(made.result(), destination, Content::Gif, sources)?;
        let Some(summary) = summary else { return Ok(()) };
        if tells {
            say(&format!("{name}: {}", summary.line()));
        }
        // The report goes where the GIF does not.
        let _ = match destination {
            _ if !command.json => Ok(()),
            Some(_) => writeln!(io::stdout().lock(), "{}", summary.json(name)),
            None => writeln!(io::stderr().lock(), "{}", summary.json(name)),
        };
        Ok(())
    }

    /// Writes each picture as a GIF of its own, named for the frame's number in the input.
    fn explode(
        &self,
        mut player: Player<crate::files::Gif>,
        numbers: &[usize],
        name: &str,
    ) -> Result<()> {
        let input = self.task.inputs.first().and_then(|input| input.path.as_deref()?.file_name());
        let stem = self
            .task
            .output
            .path
            .as_ref()
            .map(|path| path.as_os_str())
            .or(input)
            .unwrap_or("#stdin#".as_ref());
        let digits = numbers.iter().max().map_or(0, |last| last.to_string().len()).max(3);
        let mut endings = std::collections::HashSet::new();
        for (place, number) in numbers.iter().enumerate() {
            let own_name = player
                .frame(place)?
                .extensions
                .into_iter()
                .rfind(|extension| extension.label() == Extension::NAME);
            let own_name = own_name
                .filter(|_| self.command.mode == Mode::ExplodeByName)
                .map(|name| name.payload());
            let ending = match own_name.map(String::from_utf8) {
                Some(Ok(name)) if is_plain_name(&name) && endings.insert(name.clone()) => name,
                other => {
                    if other.is_some() {
                        self.command.warn(&format!("{name}: frame #{number} goes by its number, since its name is taken or unfit for a file"));
                    }
                    format!("{number:0digits$}")
                }
            };
            let (gif, fidelity) = player.select(&[place], spool())?;
            if fidelity != imgz_gif::Fidelity::Exact {
                self.command.warn(&format!(
                    "{name}: picture #{number} has over 256 colours, and got the nearest ones"
                ));
            }
            let mut path = stem.to_owned();
            path.push(format!(".{ending}"));
            self.make(Material::Gif(Box::new(gif), Surplus::default()), name, Some(path.as_ref()))?;
        }
        Ok(())
    }
}

/// Whether a name from inside a GIF can end a file's name, without leading elsewhere or passing for a number.
fn is_plain_name(name: &str) -> bool {
    !name.bytes().all(|byte| byte.is_ascii_digit())
        && !name.contains(|c: char| c.is_control() || "/\\:".contains(c))
}
