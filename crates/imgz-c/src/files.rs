//! Whole files to archives and back.

use std::ffi::c_int;
use std::io::Cursor;

use crate::context::{Context, call};
use crate::failure::check_room;
use crate::pointers::{In, Out};
use crate::streams::{Input, Sink, Source, fill};

#[unsafe(no_mangle)]
extern "C" fn imgz_compress(
    context: Option<&mut Context>,
    file: In<u8>,
    size: usize,
    out: Out<u8>,
    out_size: usize,
    written: Out<usize>,
) -> c_int {
    call(context, |context| {
        let file = Cursor::new(file.slice(size, "file")?);
        fill((out, out_size, written), |out| {
            Ok(imgz::compress(file, out, &context.encode).map(drop)?)
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_restore(
    context: Option<&mut Context>,
    data: In<u8>,
    size: usize,
    out: Out<u8>,
    out_size: usize,
    mut written: Out<usize>,
) -> c_int {
    call(context, |context| {
        let data = data.slice(size, "data")?;
        if out_size == 0 {
            let lens = imgz::list(Cursor::new(data))?.into_iter().map(|report| report.file_bytes());
            let len = lens.fold(0, u64::saturating_add).try_into().unwrap_or(usize::MAX);
            written.set(len, "written")?;
            check_room(len, out_size)?;
        }
        fill((out, out_size, written), |out| {
            Ok(imgz::decompress(data, out, &context.decode).map(drop)?)
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_compress_stream(
    context: Option<&mut Context>,
    file: In<Source>,
    out: In<Sink>,
) -> c_int {
    call(context, |context| {
        Ok(imgz::compress(Input::new(*file.get("file")?)?, *out.get("out")?, &context.encode)
            .map(drop)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_restore_stream(
    context: Option<&mut Context>,
    data: In<Source>,
    out: In<Sink>,
) -> c_int {
    call(context, |context| {
        Ok(imgz::decompress(Input::new(*data.get("data")?)?, *out.get("out")?, &context.decode)
            .map(drop)?)
    })
}
