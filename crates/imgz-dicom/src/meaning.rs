//! The pixel data as pydicom's `pixel_array` gives it.

use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use imgz_layout::{Coding, Reason, Scan, Source};
use imgz_meaning::{
    Alpha, Colour, Conversion, Described, JpegBlocks, Map, Page, Picture, Unreadable, Value,
};
use imgz_raster::{ByteOrder, SampleType};
use imgz_recode::Scheme;

use crate::data_set::{DataSet, Transfer};
use crate::header;
use crate::pixels::{JPEG_START, fragment_ranges};

/// An attribute of the data set, or else of the functional group of this name in an enhanced one.
fn attribute<'a>(header: &'a Map<String, Value>, group: &str, name: &str) -> &'a Value {
    let within = |groups: &str| header.get(groups)?[0][group][0].get(name);
    let found = header.get(name).or_else(|| within("SharedFunctionalGroupsSequence"));
    found.or_else(|| within("PerFrameFunctionalGroupsSequence")).unwrap_or(&Value::Null)
}

/// The first of a value's numbers.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or(value[0].as_f64())
}

/// A frame for each run of fragments that starts like JPEG.
fn jpeg_pages(source: &mut Source<'_>, data_set: &DataSet, is_rgb: bool) -> Scan<Vec<Page>> {
    let (attributes, mut streams) = (data_set.attributes?, Vec::<Vec<_>>::new());
    let fragments = fragment_ranges(source, data_set.syntax, data_set.pixels.value)?;
    let is_one_each = fragments.len() == attributes.frames;
    for range in fragments {
        match streams.last_mut() {
            Some(last)
                if attributes.frames == 1
                    || !is_one_each && *source.coded_bytes(range.start, 3) != *JPEG_START =>
            {
                last.push(range)
            }
            _ => streams.push(vec![range]),
        }
    }
    let size = [attributes.frame.width(), attributes.frame.height()];
    Ok(streams
        .into_iter()
        .map(|stream| Page::Jpeg(JpegBlocks { size, streams: vec![stream], tables: None, is_rgb }))
        .collect())
}

/// The palette, from index 0 on. A segmented one is not read.
fn palette(object: &InMemDicomObject) -> Option<Colour> {
    let descriptor =
        object.get(tags::RED_PALETTE_COLOR_LOOKUP_TABLE_DESCRIPTOR)?.to_multi_int::<i32>().ok()?;
    let &[len, first @ 0..=0xffff, _] = &descriptor[..] else { return None };
    let len = if len == 0 { 1 << 16 } else { usize::from(len as u16) };
    let table = |tag| {
        let bytes = object.get(tag)?.to_bytes().ok()?;
        let mut entries = match bytes.len() / len {
            1 => Vec::from_iter(bytes.iter().map(|&byte| u16::from(byte))),
            _ => bytes.as_chunks().0.iter().map(|&pair| u16::from_ne_bytes(pair)).collect(),
        };
        if descriptor[2] == 8 && entries.iter().all(|&entry| entry < 256) {
            entries.iter_mut().for_each(|entry| *entry *= 257);
        }
        (entries.len() >= len).then_some(entries)
    };
    let red = table(tags::RED_PALETTE_COLOR_LOOKUP_TABLE_DATA)?;
    let (green, blue) = (
        table(tags::GREEN_PALETTE_COLOR_LOOKUP_TABLE_DATA)?,
        table(tags::BLUE_PALETTE_COLOR_LOOKUP_TABLE_DATA)?,
    );
    // Indices outside the table take its first or last colour.
    let entry = |index: usize| index.saturating_sub(first as usize).min(len - 1);
    let count = (first as usize + len).next_power_of_two().max(256);
    Some(Colour::Palette(
        (0..count).map(entry).map(|at| [red[at], green[at], blue[at], u16::MAX]).collect(),
    ))
}

fn add_measures(picture: &mut Picture, header: &Map<String, Value>) {
    let measure = |name| attribute(header, "PixelMeasuresSequence", name);
    let spacing = Some(measure("PixelSpacing"))
        .filter(|it| it.is_array())
        .unwrap_or(measure("ImagerPixelSpacing"));
    let between = number(measure("SpacingBetweenSlices")).or(number(measure("SliceThickness")));
    picture.set_spacing("Y", spacing[0].as_f64(), Some("mm"));
    picture.set_spacing("X", spacing[1].as_f64(), Some("mm"));
    let frames = if header.contains_key("FrameTime") { "T" } else { "Z" };
    picture
        .axes
        .iter_mut()
        .filter(|axis| axis.name == "Q")
        .for_each(|axis| axis.name = frames.into());
    picture.set_spacing("Z", between, Some("mm"));
    picture.set_spacing("T", header.get("FrameTime").and_then(number), Some("ms"));

    let [slope, intercept] = ["RescaleSlope", "RescaleIntercept"]
        .map(|name| number(attribute(header, "PixelValueTransformationSequence", name)));
    picture.rescale = slope.or(intercept).map(|_| (slope.unwrap_or(1.0), intercept.unwrap_or(0.0)));
    let [centre, width] = ["WindowCenter", "WindowWidth"]
        .map(|name| number(attribute(header, "FrameVOILUTSequence", name)));
    // PS3.3 section C.11.2.1.2.1.
    picture.look.window = centre
        .zip(width.filter(|&width| width >= 1.0))
        .map(|(centre, width)| (centre - width / 2.0, centre + width / 2.0 - 1.0));
}

fn picture(
    source: &mut Source<'_>,
    start: u64,
    transfer: &Transfer,
    deflated: Option<std::ops::Range<u64>>,
) -> Result<Picture, Unreadable> {
    let data_set = DataSet::read(source, start)?;
    let (attributes, object) = (data_set.attributes?, header::read(source, &data_set)?);
    let mut header = header::to_json(&object, 0);
    let photometric =
        header.get("PhotometricInterpretation").and_then(Value::as_str).unwrap_or_default().trim();
    let (frame, is_ybr) = (attributes.frame, photometric.starts_with("YBR_FULL"));
    let is_dct = matches!(transfer.ending(), ".4.50" | ".4.51")
        && frame.sample_type() == SampleType::U8
        && data_set.pixels.len.is_none();
    let (mut pages, stored) = if is_dct {
        (jpeg_pages(source, &data_set, photometric == "RGB")?, frame)
    } else {
        let image = data_set.image(source, transfer)?;
        let stored = if image.shape.channels() > 1 { image.shape.with_frames(1)? } else { frame };
        if image.shape.channels() < frame.channels() && image.shape.frames() > frame.channels() {
            return Err(Reason::OverLimit.into());
        }
        let is_by_planes = image.shape.channels() < frame.channels();
        let image = deflated
            .map_or(image.clone(), |range| image.under(Coding::Stream(Scheme::Deflate), range, 0));
        (
            vec![Page::Samples {
                image: image.into(),
                is_by_planes,
                is_disputed: false,
                holes: Default::default(),
            }],
            stored,
        )
    };
    let held: usize = pages.iter().map(Page::frames).sum();
    pages.extend(
        (held < attributes.frames)
            .then(|| Page::Unreadable(Reason::Damaged.into(), attributes.frames - held)),
    );
    let mut picture = Picture::new(frame.with_frames(held.max(attributes.frames))?, pages);

    let (sample_type, size) = (frame.sample_type(), 8 * frame.sample_type().size() as u32);
    let bits =
        header.get("BitsStored").and_then(number).map_or(size, |bits| bits as u32).clamp(1, size);
    picture.stored = stored;
    picture.conversion = match stored.channels() {
        4 if frame.channels() == 3 && frame.width() % 2 == 0 && !sample_type.is_float() => {
            Conversion::YCbCr([2, 1])
        }
        channels if channels != frame.channels() => return Err(Reason::UnusualSamples.into()),
        3 if is_ybr && !is_dct && sample_type == SampleType::U8 => Conversion::YCbCr([1, 1]),
        _ if bits < size && !sample_type.is_float() => Conversion::Bits(bits),
        _ => Conversion::None,
    };
    picture.look.colour = match photometric {
        "MONOCHROME1" => Colour::Negative,
        "PALETTE COLOR" => palette(&object).unwrap_or(Colour::Other(3)),
        _ if frame.channels() != 3 => Colour::Grey,
        _ if is_ybr && sample_type != SampleType::U8 => Colour::YCbCr,
        _ if is_ybr || photometric == "RGB" => Colour::Rgb,
        _ => Colour::Other(6),
    };
    let largest = Some(u32::MAX >> 32u32.saturating_sub(bits))
        .filter(|_| bits < size && !sample_type.is_signed());
    // Grey values are measurements, which a window shows. So only colours and masks are scaled.
    picture.look.white = largest.filter(|_| bits == 1 || frame.channels() == 3);
    (picture.look.black, picture.look.alpha) = (largest, Alpha::None);
    picture.look.profile =
        object.get(tags::ICC_PROFILE).and_then(|it| Some(it.to_bytes().ok()?.into_owned().into()));
    if data_set.syntax.order == ByteOrder::Big && data_set.pixels.len.is_some() {
        picture.dtype = picture.dtype.with_order(ByteOrder::Big);
    }
    add_measures(&mut picture, &header);
    header.insert("TransferSyntaxUID".into(), transfer.uid.clone().into());
    picture.header = header;
    Ok(picture)
}

/// Describes the pixel data.
pub fn describe(source: &mut Source<'_>) -> Described {
    let transfer = Transfer::read(source)?;
    let picture = match &mut transfer.inflate(source)? {
        Some(plain) => picture(plain, 0, &transfer, Some(transfer.start..source.size()))?,
        None => picture(source, transfer.start, &transfer, None)?,
    };
    Ok(vec![Ok(vec![picture])])
}
