//! Shell completions and manual pages, from a command's own definition.

use clap::{Command, ValueEnum};
pub use clap_complete::Shell;

/// The script that completes the command's options in this shell.
pub fn completions(mut command: Command, shell: Shell) -> String {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// The shell of this name, or else a list of the names.
pub fn shell(name: &str) -> Result<Shell, String> {
    Shell::from_str(name, true).map_err(|_| {
        let names: Vec<_> = Shell::value_variants().iter().map(Shell::to_string).collect();
        format!("one of {}", names.join(", "))
    })
}

/// The command's manual page, in roff.
pub fn manual(command: Command) -> String {
    let mut page = Vec::new();
    clap_mangen::Man::new(command).render(&mut page).expect("memory takes every write");
    String::from_utf8_lossy(&page).into_owned()
}
