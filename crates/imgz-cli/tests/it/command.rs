//! The `imgz` command.

#[cfg(unix)]
mod access;
mod bounds;
#[cfg(unix)]
mod faults;
mod habits;
#[cfg(unix)]
mod packs;
mod parts;
#[cfg(unix)]
mod random_trees;
mod resuming;
#[cfg(unix)]
mod snapshot;
mod trees;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// A temporary folder in which the command runs.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
        folder
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self, within: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(within)).into_iter().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imgz"));
        command.args(words.split_whitespace()).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn pipe(&self, words: &str, input: &[u8]) -> Output {
        let mut child = self.command(words).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        })
    }

    /// Checks the exit status, and returns all that was printed.
    #[track_caller]
    fn run(&self, words: &str, status: i32) -> String {
        let output = self.pipe(words, &[]);
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "imgz {words}: {text}");
        text
    }

    #[track_caller]
    fn says(&self, words: &str, status: i32, phrase: &str) {
        let text = self.run(words, status);
        assert!(text.contains(phrase), "imgz {words}: {text}");
    }
}

/// Slopes with a little noise.
fn samples(width: usize, height: usize) -> Vec<u8> {
    let mut state = 1u32;
    let sample = |n: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (n % width + n / width * 2 + (state >> 30) as usize) as u8
    };
    (0..width * height).map(sample).collect()
}

fn pgm(width: usize, height: usize) -> Vec<u8> {
    [format!("P5\n{width} {height}\n255\n").into_bytes(), samples(width, height)].concat()
}
