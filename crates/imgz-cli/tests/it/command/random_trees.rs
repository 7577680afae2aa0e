//! Seeded trees of every kind of thing go there and back, through kills, edits and resumes.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::snapshot::{access_list, assert_same, snapshot, tag};
use super::{Folder, pgm};

pub struct Dice(pub u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}

/// Fills `root`, and gives its regular files.
pub fn grow(root: &Path, dice: &mut Dice) -> Vec<PathBuf> {
    fs::create_dir(root).unwrap();
    let (mut folders, mut files) = (vec![root.to_owned()], Vec::<PathBuf>::new());
    for number in 0..60 {
        let long = "long ".repeat(24);
        let ending = dice.pick(&["", ".imgz", ".imgz.imgz", " é\n.pgm", &long]).to_string();
        let path = dice.pick(&folders[..folders.len().min(5)]).join(format!("{number}{ending}"));
        match dice.below(9) {
            0 | 1 => {
                fs::create_dir(&path).unwrap();
                folders.push(path);
            }
            2 => symlink(dice.pick(&["0", "../gone/", ".", &long]), path).unwrap(),
            3 if !files.is_empty() => fs::hard_link(dice.pick(&files), path).unwrap(),
            kind => {
                let file = File::create(&path).unwrap();
                match kind {
                    4 => file.write_all_at(b"far", 300_000).and_then(|()| file.set_len(500_000)),
                    5 => Ok(()),
                    _ => file.write_all_at(&pgm(1 + dice.below(200), 1 + dice.below(100)), 0),
                }
                .unwrap();
                files.push(path);
            }
        }
    }
    for path in files.iter().chain(&folders) {
        let modes = if path.is_dir() {
            [0o755, 0o700, 0o750, 0o2775]
        } else {
            [0o644, 0o600, 0o640, 0o755]
        };
        fs::set_permissions(path, Permissions::from_mode(*dice.pick(&modes))).unwrap();
        match dice.below(6) {
            0 => tag(path, "user.tag", b"keep\n\0=me"),
            1 => tag(path, "system.posix_acl_access", &access_list(1234, 5)),
            2 if path.is_dir() => tag(path, "system.posix_acl_default", &access_list(4321, 5)),
            _ => false,
        };
        let time =
            UNIX_EPOCH + Duration::new(dice.below(1 << 30) as u64, dice.below(1 << 29) as u32);
        File::open(path).unwrap().set_modified(time).unwrap();
    }
    files
}

fn kill_then_finish(folder: &Folder, words: &str, dice: &mut Dice) {
    for _ in 0..4 {
        let mut child = folder.command(&format!("-q {words}")).spawn().unwrap();
        std::thread::sleep(Duration::from_micros(1500 + dice.below(9000) as u64));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    folder.run(words, 0);
}

#[test]
fn no_byte_name_or_attribute_is_lost() {
    for seed in 0..8 {
        let (folder, dice) = (Folder::with(&[]), &mut Dice(seed));
        let files = grow(&folder.path("tree"), dice);
        let there = "-1 -r tree --output-dir-mirror vault --resume";
        kill_then_finish(&folder, there, dice);

        let edited = dice.pick(&files);
        let time = edited.metadata().unwrap().modified().unwrap();
        let file = File::options().write(true).open(edited).unwrap();
        file.write_all_at(b"edit", 0).and_then(|()| file.set_modified(time)).unwrap();
        folder.says(there, 1, "stands for other contents");
        kill_then_finish(&folder, &format!("{there} -f"), dice);
        folder.run(&format!("{there} --compare"), 0);

        let expected = snapshot(&folder.path("tree"));
        let removal = if seed % 2 == 0 { "" } else { "--rm" };
        kill_then_finish(&folder, &format!("{there} {removal}"), dice);
        kill_then_finish(
            &folder,
            &format!("-dr vault --output-dir-mirror back --resume {removal}"),
            dice,
        );
        assert_same(&snapshot(&folder.path("back/vault/tree")), &expected);
    }
}
