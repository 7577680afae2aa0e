//! Nobody can read an output who could not read its source, and what cannot be carried is named.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::process::Command;

use super::Folder;
use super::snapshot::{access_list, tag};

const ACCESS_LIST: &str = "system.posix_acl_access";

impl Folder {
    pub fn mode(&self, name: &str) -> u32 {
        self.path(name).metadata().unwrap().mode() & 0o777
    }

    pub fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }
}

#[test]
fn the_top_of_a_private_trees_mirror_is_private() {
    let folder = Folder::with(&[("s/a", b"1")]);
    folder.set_mode("", 0o755);
    folder.set_mode("s", 0o700);
    fs::create_dir(folder.path("open")).unwrap();
    folder.set_mode("open", 0o755);
    for mirror in ["new", "open"] {
        let mut command = folder.command(&format!("-r . --output-dir-mirror ../{mirror}"));
        assert!(command.current_dir(folder.path("s")).output().unwrap().status.success());
        assert_eq!(folder.mode(mirror), 0o700, "{mirror}");
    }
}

#[test]
fn a_mirrored_folder_keeps_its_group() {
    let folder = Folder::with(&[("s/d/a", b"1")]);
    if chown(folder.path("s/d"), Some(1234), Some(4321)).is_err() {
        return eprintln!("skipped: only root can give a folder away");
    }
    folder.set_mode("s/d", 0o750);
    folder.run("-r s --output-dir-mirror b", 0);
    let mirrored = folder.path("b/s/d").metadata().unwrap();
    assert_eq!((mirrored.uid(), mirrored.gid(), folder.mode("b/s/d")), (1234, 4321, 0o750));
}

#[test]
fn access_lists_are_carried_and_none_is_inherited() {
    let folder = Folder::with(&[("listed", b"1"), ("plain", b"2"), ("shared/keep", b"")]);
    folder.set_mode("plain", 0o640);
    if !tag(folder.path("listed"), ACCESS_LIST, &access_list(1234, 0)) {
        return;
    }
    assert!(tag(folder.path("shared"), "system.posix_acl_default", &access_list(4321, 5)));
    let list = |name: &str| xattr::get(folder.path(name), ACCESS_LIST).unwrap();
    for name in ["listed", "plain"] {
        folder.run(&format!("{name} -o shared/{name}.imgz"), 0);
        let archive = format!("shared/{name}.imgz");
        assert_eq!((list(&archive), folder.mode(&archive)), (list(name), folder.mode(name)));
    }
}

#[test]
fn the_output_of_standard_input_is_no_more_open_than_that() {
    let folder = Folder::with(&[("src", b"1")]);
    folder.set_mode("src", 0o600);
    let source = File::open(folder.path("src")).unwrap();
    assert!(folder.command("-o x.imgz").stdin(source).output().unwrap().status.success());
    assert!(folder.pipe("-o y.imgz", b"1").status.success());
    assert_eq!((folder.mode("x.imgz"), folder.mode("y.imgz")), (0o600, 0o600));
}

#[test]
fn an_attribute_survives_removal_both_ways() {
    let folder = Folder::with(&[("x", b"1")]);
    if tag(folder.path("x"), "user.tag", b"keep") {
        folder.run("--rm x", 0);
        folder.run("-d --rm x.imgz", 0);
        assert_eq!(xattr::get(folder.path("x"), "user.tag").unwrap().unwrap(), b"keep");
    }
}

#[test]
fn what_cannot_be_carried_is_named_and_kept() {
    let folder = Folder::with(&[("t/a", b"1"), ("t/linked", b"2")]);
    assert!(Command::new("mkfifo").arg(folder.path("t/fifo")).status().unwrap().success());
    fs::hard_link(folder.path("t/linked"), folder.path("outside")).unwrap();
    let text = folder.run("-r t --output-dir-mirror m --rm", 1);
    assert!(
        text.contains("t/fifo: it is a pipe") && text.contains("t/linked: it was kept"),
        "{text}"
    );
    assert_eq!(folder.names("t"), ["fifo", "linked"]);
}

#[test]
fn hard_links_beside_their_archives_stay_one_file() {
    let folder = Folder::with(&[("t/0", b"1")]);
    (1..4).for_each(|n| fs::hard_link(folder.path("t/0"), folder.path(format!("t/{n}"))).unwrap());
    folder.run("-r --rm t", 0);
    assert_eq!(folder.path("t/0.imgz").metadata().unwrap().nlink(), 4);
    folder.run("-dr --rm t", 0);
    assert_eq!((folder.path("t/3").metadata().unwrap().nlink(), folder.names("t").len()), (4, 4));
}

#[test]
fn a_named_link_to_a_folder_is_entered_and_nothing_is_written_through_one() {
    let folder = Folder::with(&[("t/d/a", b"1"), ("elsewhere/keep", b""), ("m/link/keep", b"")]);
    symlink("t", folder.path("link")).unwrap();
    symlink("../../elsewhere", folder.path("m/link/d")).unwrap();
    folder.says("-r link --output-dir-mirror m", 1, "m/link/d is not a folder");
    assert_eq!(folder.names("elsewhere"), ["keep"]);
    folder.says("-r link", 0, "1 done");
}
