//! A caller's settings and state, and the boundary that no panic crosses.

use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use imgz::{DecodeOptions, EncodeOptions, Level, Limits, Picture, Pictures};

use crate::failure::{Failure, INTERNAL, INVALID, OK, Result};
use crate::streams::Input;

#[derive(Default)]
pub struct Context {
    pub encode: EncodeOptions,
    pub decode: DecodeOptions,
    exact: Vec<f64>,
    message: CString,
    text: CString,
    pub archive: Option<Input>,
    pub selected: Option<(Pictures<Input>, Picture)>,
}

fn c_string(text: String) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

impl Context {
    /// Keeps a text until the next one.
    pub fn lend(&mut self, text: String) -> *const c_char {
        self.text = c_string(text);
        self.text.as_ptr()
    }
}

/// Runs a call, and keeps the message of its failure.
pub fn call(context: Option<&mut Context>, work: impl FnOnce(&mut Context) -> Result<()>) -> c_int {
    let Some(context) = context else { return INVALID };
    let outcome = catch_unwind(AssertUnwindSafe(|| work(context))).unwrap_or_else(|_| {
        context.selected = None;
        Err(Failure { status: INTERNAL, message: "imgz has a fault; please report it".into() })
    });
    let Failure { status, message } =
        outcome.err().unwrap_or(Failure { status: OK, message: String::new() });
    context.message = c_string(message);
    status
}

#[unsafe(no_mangle)]
extern "C" fn imgz_create() -> Box<Context> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn imgz_free(_: Option<Box<Context>>) {}

#[unsafe(no_mangle)]
extern "C" fn imgz_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn imgz_message(context: Option<&Context>) -> *const c_char {
    context.map_or(c"the context is null", |context| &context.message).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn imgz_set(context: Option<&mut Context>, parameter: c_int, value: f64) -> c_int {
    call(context, |context| {
        let whole = |name: &str, most: usize| match value.fract() == 0.0
            && (0.0..=most as f64).contains(&value)
        {
            true => Ok(value as usize),
            false => Err(Failure::invalid(format_args!(
                "{name} must be a whole number up to {most}, not {value}"
            ))),
        };
        let (encode, decode) = (context.encode.clone(), context.decode.clone());
        match parameter {
            1 => context.encode = encode.with_level(Level::new(whole("the level", 9)? as u8)?),
            2 => {
                let threads = whole("the number of threads", 1024)?;
                (context.encode, context.decode) =
                    (encode.with_threads(threads), decode.with_threads(threads));
            }
            3 => context.encode = encode.with_max_error(value),
            4 => context.encode = encode.with_keep_bits(whole("the bits to keep", 52)? as u8),
            5 => {
                context.exact.push(value);
                context.encode = encode.with_exact(&context.exact[..]);
            }
            6 => context.encode = encode.with_stable_rewrites(whole("a flag", 1)? == 1),
            7 => {
                context.decode = decode
                    .with_limits(Limits::default().with_memory(whole("the memory", usize::MAX)?))
            }
            _ => return Err(Failure::invalid(format_args!("there is no parameter {parameter}"))),
        }
        Ok(())
    })
}
