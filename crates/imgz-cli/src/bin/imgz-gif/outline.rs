//! The table of flags as a clap command, for completions and the manual page. It parses nothing.

use clap::{Arg, ArgAction, Command, ValueHint};

use crate::flags::{ABOUT, EXAMPLES, Flag, Form, Id, SECTIONS, USAGE, Value};

pub fn outline() -> Command {
    let flags = SECTIONS.iter().flat_map(|&(title, flags)| {
        flags
            .iter()
            .flat_map(|flag| flag.forms.iter().map(move |&form| option(flag, form)))
            .map(move |option| option.help_heading(title))
    });
    Command::new("imgz-gif")
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT.split_inclusive('.').next())
        .long_about(ABOUT)
        .override_usage(USAGE)
        .after_help(format!("Examples:\n\n{}", EXAMPLES.join("\n\n")))
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(Arg::new("FILE").num_args(0..).value_hint(ValueHint::FilePath))
        .args(flags)
}

fn option(flag: &Flag, form: Form) -> Arg {
    let name = flag.name(form).split_off(2);
    let mut option = Arg::new(name.clone()).long(name).action(ArgAction::SetTrue);
    if form != flag.forms[0] {
        return option.help(match form {
            Form::Same => "Keep the input's value".into(),
            _ => format!("Undo {}", flag.name(flag.forms[0])),
        });
    }
    let mut shorts = flag.shorts.chars();
    option = option.short(shorts.next()).visible_short_aliases(shorts).help(flag.help);
    match flag.value {
        Value::None => option,
        Value::Optional(name) => {
            option.action(ArgAction::Set).value_name(name).num_args(0..=1).require_equals(true)
        }
        Value::Pair(names) => option.action(ArgAction::Set).value_names(names.split(' ')),
        Value::Required(name) => {
            option.action(ArgAction::Set).value_name(name).value_hint(if flag.id == Id::Output {
                ValueHint::FilePath
            } else {
                ValueHint::Unknown
            })
        }
    }
}
