//! Full disks, signals, races, odd names and private files.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};

use super::{Folder, pgm};

/// Waits until the child has a temporary file, and returns its name.
fn temporary(folder: &Folder, child: &mut Child) -> String {
    loop {
        if let Some(name) = folder.names("").into_iter().find(|name| name.ends_with(".tmp")) {
            return name;
        }
        assert!(child.try_wait().unwrap().is_none(), "the run ended too soon");
        std::thread::yield_now();
    }
}

fn signal(child: &Child, name: &str) {
    let script = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn a_full_disk_leaves_no_output_and_keeps_the_source() {
    let folder = Folder::with(&[("a", &pgm(400, 400))]);
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -f 4; exec "$0" --rm a"#, env!("CARGO_BIN_EXE_imgz")]);
    let output = limited.current_dir(folder.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("a: cannot write a.imgz: "));
    assert_eq!(folder.names(""), ["a"]);
}

#[test]
fn a_folder_that_cannot_be_written_keeps_the_source() {
    let folder = Folder::with(&[("in/a", b"1")]);
    folder.says("--rm in/a -o missing/a.imgz", 1, "cannot write missing/a.imgz");
    fs::set_permissions(folder.path("in"), Permissions::from_mode(0o555)).unwrap();
    let mut command = folder.command("--rm in/a");
    if fs::metadata(folder.path("in")).unwrap().uid() == 0 {
        // Root may write anywhere, so `nobody` runs the command, from where `nobody` can reach it.
        fs::set_permissions(folder.path(""), Permissions::from_mode(0o755)).unwrap();
        fs::set_permissions(folder.path("in/a"), Permissions::from_mode(0o644)).unwrap();
        // A copy written by this process could still be open in another test's child, and not start.
        let mut install = Command::new("install");
        assert!(
            install
                .arg(env!("CARGO_BIN_EXE_imgz"))
                .arg(folder.path("imgz"))
                .status()
                .unwrap()
                .success()
        );
        command = Command::new(folder.path("imgz"));
        command.args(["--rm", "in/a"]).current_dir(folder.path("")).uid(65534).gid(65534);
    }
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write in/a.imgz"));
    fs::set_permissions(folder.path("in"), Permissions::from_mode(0o755)).unwrap();
    assert_eq!(folder.names("in"), ["a"]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with(&[("a", &pgm(2000, 2000))]);
    folder.run("-1 a", 0);
    let mut child = folder.command("-dc a.imgz a.imgz").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()));
}

/// The command as a shell starts it, after `setup`.
fn after(folder: &Folder, setup: &str, words: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!(r#"{setup}; exec "$0" {words}"#), env!("CARGO_BIN_EXE_imgz")]);
    shell.current_dir(folder.path("")).stdin(Stdio::piped()).stderr(Stdio::piped());
    shell
}

#[test]
fn a_signal_leaves_nothing_behind() {
    for (name, number) in [("HUP", 1), ("INT", 2), ("QUIT", 3), ("TERM", 15)] {
        // A test runner in the background passes on that it ignores some.
        if Command::new("sh")
            .args(["-c", &format!("ulimit -c 0; kill -{name} $$")])
            .status()
            .unwrap()
            .success()
        {
            eprintln!("skipped: SIG{name} is ignored here");
            continue;
        }
        let folder = Folder::with(&[]);
        let mut child = after(&folder, "ulimit -c 0", "-d -o out").spawn().unwrap();
        let _open = child.stdin.take();
        temporary(&folder, &mut child);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert!(folder.names("").is_empty());
    }
}

#[test]
fn a_signal_that_the_parent_ignores_is_ignored() {
    let folder = Folder::with(&[]);
    let archive = folder.pipe("-c", b"text").stdout;
    let mut child = after(&folder, "trap '' INT HUP", "-d -o out").spawn().unwrap();
    temporary(&folder, &mut child);
    ["INT", "HUP"].into_iter().for_each(|name| signal(&child, name));
    child.stdin.take().unwrap().write_all(&archive).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.read("out"), b"text");
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_an_error() {
    let folder = Folder::with(&[("a", &pgm(6000, 3000))]);
    folder.run("-1 a -o b.imgz", 0);
    let mut refusals = 0;
    for kilobytes in [30_000, 40_000, 50_000, 80_000, 200_000] {
        for (words, output) in [("a", "a.imgz"), ("-d b.imgz", "b")] {
            let run = after(&folder, &format!("ulimit -v {kilobytes}"), words).output().unwrap();
            let text = String::from_utf8_lossy(&run.stderr);
            match run.status.code() {
                Some(0) => fs::remove_file(folder.path(output)).unwrap(),
                Some(1) if text.contains("memory") => refusals += 1,
                _ => panic!("{words} in {kilobytes} KB: {:?} {text}", run.status),
            }
            assert_eq!(folder.names(""), ["a", "b.imgz"]);
        }
    }
    assert!(refusals > 0, "the limits are too loose to show anything");
}

#[test]
fn a_private_source_that_changes_meanwhile_is_never_exposed_or_removed() {
    let folder = Folder::with(&[("a", &pgm(500, 500))]);
    fs::set_permissions(folder.path("a"), Permissions::from_mode(0o600)).unwrap();
    let mut child = folder.command("-9 --rm a").spawn().unwrap();
    let unfinished = temporary(&folder, &mut child);
    let mode = folder.path(unfinished).metadata().unwrap().mode();
    File::options().append(true).open(folder.path("a")).unwrap().write_all(b"more").unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!((mode & 0o077, folder.names("")), (0, vec!["a".into()]));
}

#[test]
fn mode_and_time_carry_over_both_ways() {
    let folder = Folder::with(&[("in/a", b"1")]);
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    File::options().write(true).open(folder.path("in/a")).unwrap().set_modified(time).unwrap();
    fs::set_permissions(folder.path("in/a"), Permissions::from_mode(0o440)).unwrap();
    fs::set_permissions(folder.path("in"), Permissions::from_mode(0o700)).unwrap();
    folder.run("-r in --output-dir-mirror out", 0);
    folder.run("-dr out", 0);
    let restored = folder.path("out/in/a").metadata().unwrap();
    assert_eq!((restored.mode() & 0o777, restored.modified().unwrap()), (0o440, time));
    assert_eq!(folder.path("out/in").metadata().unwrap().mode() & 0o777, 0o700);
}

#[test]
fn an_analysis_is_as_private_as_its_source_but_new() {
    let folder = Folder::with(&[("a", &pgm(8, 8))]);
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000);
    let source = File::open(folder.path("a")).unwrap();
    source.set_modified(long_ago).unwrap();
    source.set_permissions(Permissions::from_mode(0o600)).unwrap();
    folder.run("--analyze a -o a.html", 0);
    let page = fs::metadata(folder.path("a.html")).unwrap();
    assert!(page.mode() & 0o777 == 0o600 && page.modified().unwrap() > long_ago);
}

#[test]
fn the_input_under_another_name_is_not_an_output() {
    let folder = Folder::with(&[("a", b"precious")]);
    symlink("a", folder.path("link")).unwrap();
    fs::hard_link(folder.path("a"), folder.path("a.imgz")).unwrap();
    for words in ["-f --rm a", "-f --rm a -o ./a", "-f --rm a -o link", "--resume --rm a"] {
        folder.says(words, 1, "the same file as its output");
    }
    folder.says("link", 1, "skipped, as it is a symbolic link");
    assert_eq!((folder.read("a"), folder.names("").len()), (b"precious".into(), 3));
}

#[test]
fn odd_names_work_and_disturb_nothing() {
    let folder = Folder::with(&[]);
    let odd: &[u8] =
        if cfg!(target_os = "linux") { b"in/\x1b[2J\n\"\xff" } else { b"in/\x1b[2J\n\"" };
    folder.write(OsStr::from_bytes(odd), b"1");
    let text = folder.run("-rv --rm in --report log", 0)
        + &folder.run("-lr in", 0)
        + &folder.run("-drv in", 0);
    assert!(!text.contains('\x1b') && text.contains(r"\u{1b}[2J\n"));
    assert!(folder.read("log").starts_with(br#"{"file":"in/\u001b[2J\u000a\""#));
    assert_eq!(folder.read(OsStr::from_bytes(odd)), b"1");
}

#[test]
fn killed_and_rival_runs_lose_no_file() {
    let folder = Folder::with(&[]);
    let file = |n: usize| pgm(40 + n, 30);
    (0..120).for_each(|n| folder.write(format!("in/{n}"), &file(n)));
    for round in 0..24 {
        let rival = if round % 2 == 0 { "-r --rm --resume in" } else { "-dr --rm --resume in" };
        let children = ["-r --rm --resume in", rival]
            .map(|words| folder.command(&format!("-q {words}")).spawn().unwrap());
        std::thread::sleep(Duration::from_micros(3000 + round * 1700));
        for mut child in children {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }
    folder.run("-r --rm --resume in", 0);
    assert!(folder.names("in").iter().all(|name| name.ends_with(".imgz")));
    folder.run("-dr --rm in", 0);
    assert!((0..120).all(|n| folder.read(format!("in/{n}")) == file(n)));
}
