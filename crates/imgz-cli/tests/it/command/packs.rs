//! `--pack`, `--unpack` and `-l --members`. The system's tar is the oracle.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use imgz_tar::{Entry, Kind};

use super::random_trees::{Dice, grow};
use super::snapshot::{assert_same, snapshot};
use super::{Folder, pgm};

#[cfg(target_os = "linux")]
fn shell(folder: &Folder, script: &str) {
    let mut command = std::process::Command::new("sh");
    command.args(["-ec", script]).env("IMGZ", env!("CARGO_BIN_EXE_imgz")).current_dir(&folder.0);
    assert!(command.status().unwrap().success(), "{script}");
}

#[test]
fn a_tree_comes_back_whole() {
    for seed in 0..4 {
        let folder = Folder::with(&[]);
        grow(&folder.path("tree"), &mut Dice(seed));
        let expected = snapshot(&folder.path("tree"));
        folder.run("--pack tree -o all.imgz", 0);
        folder.run("--pack tree -o all.imgz --compare", 0);
        folder.run("--unpack all.imgz -o back", 0);
        assert_same(&snapshot(&folder.path("back/tree")), &expected);
        folder.says("--unpack all.imgz -o back --resume", 0, "0 done");
        folder.says("--unpack all.imgz -o back", 1, "already exists");

        folder.run("--pack tree -o all.imgz --resume --rm", 0);
        assert!(!folder.path("tree").exists());
        folder.run("--pack tree -o all.imgz --resume --rm", 0);
        assert!(folder.pipe("--unpack - -o .", &folder.read("all.imgz")).status.success());
        assert_same(&snapshot(&folder.path("tree")), &expected);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn gnu_tar_reads_our_packs_and_we_read_its_own() {
    let folder = Folder::with(&[]);
    grow(&folder.path("tree"), &mut Dice(9));
    let tar = "tar --xattrs --xattrs-include=*";
    shell(
        &folder,
        &format!("set -f; mkdir theirs; $IMGZ --pack tree -c | $IMGZ -d | {tar} -xpC theirs"),
    );
    shell(&folder, "diff -r --no-dereference tree theirs/tree");
    shell(&folder, &format!("set -f; {tar} -I $IMGZ --sort=name -cf made.imgz tree"));
    folder.run("--unpack made.imgz -o ours", 0);
    assert_same(&snapshot(&folder.path("ours/tree")), &snapshot(&folder.path("tree")));
}

#[test]
fn members_are_listed_and_taken_out_alone() {
    let folder =
        Folder::with(&[("t/a/one", &pgm(90, 60)), ("t/b/two", b"text"), ("t/c\u{1b}", b"")]);
    fs::hard_link(folder.path("t/a/one"), folder.path("t/b/again")).unwrap();
    fs::set_permissions(folder.path("t/b"), Permissions::from_mode(0o700)).unwrap();
    folder.run("--pack t -o p.imgz", 0);
    assert_eq!(folder.path("p.imgz").metadata().unwrap().mode() & 0o077, 0);
    folder.says("-l --members p.imgz", 0, r"t/c\u{1b}");
    folder.says("-l --members --json p.imgz", 0, r#""name":"t/b/two","kind":"file","size":4"#);

    folder.run("--unpack p.imgz -o out --member t/b/again", 0);
    assert_eq!(
        (folder.names("out/t"), folder.names("out/t/b")),
        (vec!["b".into()], vec!["again".into()])
    );
    assert_eq!(folder.read("out/t/b/again"), pgm(90, 60));
    assert_eq!(folder.path("out/t/b").metadata().unwrap().mode() & 0o777, 0o700);
    folder.says("--unpack p.imgz -o out --member t/none", 1, "no such member");

    folder.write("t/b/two", b"next");
    folder.write("t/new", b"");
    folder.says("--pack t -o p.imgz --compare", 1, "t/b/two: the archive has other contents");
    folder.says("--pack t -o p.imgz --compare", 1, "t/new: the archive lacks it");
    folder.says("--pack t -o p.imgz --resume --rm -f", 1, "differs from 2 of the sources");
    folder.run("t/a/one -o plain.imgz", 0);
    folder.says("--unpack plain.imgz -o out", 1, "holds no tar");
}

#[test]
fn nothing_is_written_outside_the_folder() {
    let folder = Folder::with(&[("outside/secret", b"mine")]);
    let outside = folder.path("outside").into_os_string().into_encoded_bytes();
    let members = [
        (b"../outside/new".to_vec(), Kind::File),
        ([&outside[..], b"/absolute"].concat(), Kind::File),
        (b"door".into(), Kind::Symlink(outside.clone())),
        (b"door/through".into(), Kind::File),
        (b"door/".into(), Kind::Folder),
        (b"hard".into(), Kind::HardLink(b"../outside/secret".into())),
        (b"window".into(), Kind::Symlink(b"../outside/secret".into())),
        (b"window".into(), Kind::File),
    ];
    let headers =
        members.map(|(name, kind)| Entry { name, kind, mode: 0o777, ..Entry::default() }.headers());
    folder.write("bad.tar", &[headers.concat(), imgz_tar::END.into()].concat());
    folder.run("bad.tar", 0);
    let before = snapshot(&folder.path("outside"));
    for flags in ["", "-f", "--salvage", "--resume"] {
        folder.says(
            &format!("--unpack bad.tar.imgz -o in{flags} {flags}"),
            1,
            "leads out of the folder",
        );
        assert_same(&snapshot(&folder.path("outside")), &before);
    }
}

#[test]
fn damage_costs_only_the_members_that_it_names() {
    let files: Vec<_> =
        (0..6).map(|number| (format!("t/{number}"), pgm(300 + number, 200))).collect();
    let folder =
        Folder::with(&Vec::from_iter(files.iter().map(|(name, bytes)| (&name[..], &bytes[..]))));
    folder.run("--pack t -o p.imgz", 0);
    let mut pack = folder.read("p.imgz");
    let middle = pack.len() * 7 / 12;
    pack[middle] ^= 1;
    folder.write("p.imgz", &pack);
    folder.says("-d --salvage p.imgz -o p.tar", 1, "the member t/3 is lost");
    folder.says("--unpack --salvage p.imgz -o out", 1, "imgz: t/3: ");
    assert_eq!(folder.names("out/t"), ["0", "1", "2", "4", "5"]);
    assert_eq!(folder.read("out/t/5"), files[5].1);
}
