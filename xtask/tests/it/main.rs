//! The chores as programs. CI runs the benchmark that cargo builds for these tests.

use std::process::Command;

fn refusal(program: &str, args: &[&str]) -> String {
    let output = Command::new(program).args(args).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn an_environment_stays_under_the_target_folder() {
    let args = ["venv", "../outside", "rivals/requirements.txt"];
    assert!(refusal(env!("CARGO_BIN_EXE_xtask"), &args).contains("letters, digits and hyphens"));
}

#[test]
#[cfg(feature = "measure")]
fn the_benchmark_names_what_is_wrong_with_a_corpus() {
    let bench =
        |args: &[&str]| refusal(env!("CARGO_BIN_EXE_xtask-measure"), &[&["bench"], args].concat());
    assert!(bench(&["--corpus", "src"]).contains("\"src\" holds no images"));
    assert!(bench(&["--corpus", "src", "--sets", "absent"]).contains("absent"));
    assert!(bench(&["--levels", "10"]).contains("1..=9"));
}
