//! An open archive: its members, and any part of its pictures.

use std::ffi::{c_char, c_int};

use imgz::{Member, Original, Picture, Pictures};
use serde_json::json;

use crate::context::{Context, call};
use crate::failure::{Failure, Result, check_room};
use crate::pointers::{In, Out};
use crate::rasters::{Shape, Strides, target};
use crate::streams::{Input, Source};

/// `imgz_region`.
type Region = [usize; 6];
/// `imgz_window`.
type Window = [f64; 2];

fn region_of(region: &In<Region>) -> Result<imgz::Region> {
    let &[x, y, frame, width, height, frames] = region.get("region")?;
    Ok(imgz::Region::new(x, y, width, height).with_frames(frame..frame.saturating_add(frames)))
}

impl Context {
    fn input(&self) -> Result<Input> {
        self.archive.clone().ok_or_else(|| Failure::invalid("no archive is open"))
    }

    fn members(&self) -> Result<Vec<Member>> {
        Ok(Original::open(self.input()?, &self.decode)?.members()?)
    }

    fn picture(&mut self) -> Result<&mut (Pictures<Input>, Picture)> {
        self.selected.as_mut().ok_or_else(|| Failure::invalid("no picture is selected"))
    }
}

#[unsafe(no_mangle)]
extern "C" fn imgz_open(context: Option<&mut Context>, data: In<Source>) -> c_int {
    call(context, |context| {
        (context.selected, context.archive) = (None, None);
        context.archive = Some(Input::new(*data.get("data")?)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_open_memory(context: Option<&mut Context>, data: In<u8>, size: usize) -> c_int {
    call(context, |context| {
        (context.selected, context.archive) = (None, None);
        // SAFETY: the header has the caller keep the bytes for as long as they are the context's archive.
        context.archive = Some(unsafe { Input::of_memory(data.slice(size, "data")?) });
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_list(context: Option<&mut Context>, mut text: Out<*const c_char>) -> c_int {
    call(context, |context| {
        let reports = imgz::list(context.input()?)?;
        let members = if reports.len() == 1 { context.members()? } else { Vec::new() };
        let members = members.iter().map(|member| {
            json!({"name": String::from_utf8_lossy(member.name()), "kind": member.kind().name(), "size": member.size()})
        });
        let listing = json!({"report": reports.first(), "members": Vec::from_iter(members)});
        text.set(context.lend(listing.to_string()), "json")
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_select(
    context: Option<&mut Context>,
    member: isize,
    series: usize,
    overview: usize,
    mut shape: Out<Shape>,
    mut text: Out<*const c_char>,
) -> c_int {
    call(context, |context| {
        context.selected = None;
        let mut pictures = match usize::try_from(member) {
            Ok(index) => {
                let member = context.members()?.into_iter().nth(index);
                let member = member
                    .ok_or_else(|| Failure::invalid(format_args!("there is no member {index}")))?;
                Pictures::open_member(context.input()?, member.name(), &context.decode)?
            }
            Err(_) => Pictures::open(context.input()?, &context.decode)?,
        };
        let picture = pictures.picture(series, overview)?;
        let mut description = json!(picture);
        description["orientation"] = json!(picture.orientation().unwrap_or(1));
        shape.set_if_wanted(picture.raster().into());
        text.set_if_wanted(context.lend(description.to_string()));
        context.selected = Some((pictures, picture));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_read_region(
    context: Option<&mut Context>,
    region: In<Region>,
    strides: In<Strides>,
    mut out: Out<u8>,
    out_size: usize,
) -> c_int {
    call(context, |context| {
        let ((pictures, picture), region) = (context.picture()?, region_of(&region)?);
        let out =
            target(region.shape_in(picture.raster())?, &strides, out.bytes(out_size, "out")?)?;
        Ok(pictures.read_region(picture, region, out)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_read_axes(
    context: Option<&mut Context>,
    starts: In<usize>,
    ends: In<usize>,
    rank: usize,
    mut out: Out<u8>,
    out_size: usize,
) -> c_int {
    call(context, |context| {
        let (pictures, picture) = context.picture()?;
        let ranges = starts.slice(rank, "starts")?.iter().zip(ends.slice(rank, "ends")?);
        let ranges = Vec::from_iter(ranges.map(|(&start, &end)| start..end));
        let len = ranges
            .iter()
            .map(|range| range.len())
            .fold(picture.dtype().size(), usize::saturating_mul);
        check_room(len, out_size)?;
        Ok(pictures.read(picture, &ranges, &mut out.bytes(out_size, "out")?[..len])?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_find_window(
    context: Option<&mut Context>,
    frame: usize,
    mut window: Out<Window>,
) -> c_int {
    call(context, |context| {
        let (pictures, picture) = context.picture()?;
        window.set(pictures.window(picture, frame)?.map_or([f64::NAN; 2], Into::into), "window")
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_read_view(
    context: Option<&mut Context>,
    region: In<Region>,
    window: In<Window>,
    mut out: Out<u8>,
    out_size: usize,
) -> c_int {
    call(context, |context| {
        let ((pictures, picture), &[black, white]) = (context.picture()?, window.get("window")?);
        let window = (!black.is_nan() && !white.is_nan()).then_some((black, white));
        let view = pictures.read_view(picture, region_of(&region)?, window)?;
        let pixels = view.as_bytes().chunks(view.shape().channels());
        check_room(pixels.len().saturating_mul(4), out_size)?;
        for (rgba, pixel) in out.bytes(out_size, "out")?.as_chunks_mut().0.iter_mut().zip(pixels) {
            *rgba = match *pixel {
                [grey] => [grey, grey, grey, 255],
                [grey, alpha] => [grey, grey, grey, alpha],
                _ => [pixel[0], pixel[1], pixel[2], *pixel.get(3).unwrap_or(&255)],
            };
        }
        Ok(())
    })
}
